/* Written by fdibench, for detector (problem_id b98264f0ef3fe07f).
 *
 * The thresholds are proven for the declared sizes, with the guarantee 'box'.
 *
 * The warm-up is 130 samples; after it the thresholds hold from any state that signals of the
 * declared sizes can leave the plant in; worked out at the corners of the box, and at points
 * inside.
 */
#ifndef FDIBENCH_UNIT_H
#define FDIBENCH_UNIT_H

#ifdef __cplusplus
extern "C" {
#endif

typedef double unit_real;

#define UNIT_SAMPLE_TIME 0.05 /* seconds from one step to the next */
#define UNIT_ORDER 48
#define UNIT_WARM_UP 130L /* samples */
#define UNIT_RESIDUALS 4

/* The places in `signals`: the inputs, then the sensors. */
#define UNIT_SIGNALS 3
#define UNIT_SIGNAL_VOLTAGE 0 /* voltage */
#define UNIT_SIGNAL_AMMETER 1 /* ammeter */
#define UNIT_SIGNAL_TACHOMETER 2 /* tachometer */

/* The places in `named`. */
#define UNIT_FAULTS 2
#define UNIT_FAULT_AMMETER_BIAS 0 /* ammeter_bias */
#define UNIT_FAULT_TACHOMETER_BIAS 1 /* tachometer_bias */

typedef struct {
    unit_real x[UNIT_ORDER];
    long wait;
} unit_state;

typedef struct {
    unit_real residuals[UNIT_RESIDUALS];
    int warm_up; /* 1 while nothing is judged */
    int alarm;
    int named[UNIT_FAULTS];
} unit_output;

/* Call it first, and again after any sample that was skipped. It starts the warm-up. */
void unit_init(unit_state *state);

/* Take one sample, as a log holds it: the operating point is subtracted here. Return the alarm.
 * A signal that is NaN or infinite restarts the warm-up, and gives residuals of zero. */
int unit_step(unit_state *state, const unit_real *signals, unit_output *output);

#ifdef __cplusplus
}
#endif

#endif
