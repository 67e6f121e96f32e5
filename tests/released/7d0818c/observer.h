/* Written by fdibench, for nordic (problem_id 5203198839ea4434).
 */
#ifndef FDIBENCH_UNIT_H
#define FDIBENCH_UNIT_H

#ifdef __cplusplus
extern "C" {
#endif

typedef double unit_real;

#define UNIT_SAMPLE_TIME 0.1 /* seconds from one step to the next */
#define UNIT_ORDER 4

/* The places in `inputs`. Without any, it may be a null pointer. */
#define UNIT_INPUTS 1
#define UNIT_INPUT_U1 0 /* u1 */

/* The places in `readings` and `healthy`. */
#define UNIT_SENSORS 6
#define UNIT_SENSOR_Y1 0 /* y1 */
#define UNIT_SENSOR_Y2 1 /* y2 */
#define UNIT_SENSOR_Y3 2 /* y3 */
#define UNIT_SENSOR_Y4 3 /* y4 */
#define UNIT_SENSOR_Y5 4 /* y5 */
#define UNIT_SENSOR_Y6 5 /* y6 */

/* The places in `estimates`. */
#define UNIT_ESTIMATES 1
#define UNIT_ESTIMATE_Z1 0 /* z1 */

typedef struct {
    unit_real x[UNIT_ORDER]; /* the estimate of the state at the coming sample */
} unit_state;

/* Call it first. It sets the state to zero. */
void unit_init(unit_state *state);

/* Write the estimates Cz x of this sample, and then take the sample in:
 *
 *     x = A x + B u + L Delta (C x - y)
 *
 * Inputs and readings are deviations from the plant's operating point. Delta is 1 for a sensor
 * whose `healthy` is not 0 and whose reading is a number. Return 1 if the design's guarantee
 * covers those failures, and 0 if not. */
int unit_step(unit_state *state, const unit_real *inputs,
    const unit_real *readings, const int *healthy, unit_real *estimates);

#ifdef __cplusplus
}
#endif

#endif
