import control
import numpy as np
import pytest

FREQUENCIES = np.r_[0, np.geomspace(1e-3, 1e3, 150), 1e10]


@pytest.fixture(scope="session")
def error_norm():
    """Return the error's norm on a grid, from the problem's fields and python-control alone."""

    def response(A, B, C, D):
        return np.moveaxis(control.ss(A, B, C, D)(1j * FREQUENCIES, squeeze=False), -1, 0)

    def measure(problem, matrices, delta=None, weights=None):
        fields, sizes = problem.to_fields(), problem.sizes
        n, ny, nf, nd, nu = (sizes[key] for key in ("n", "ny", "nf", "nd", "nu"))

        def row(keys, height):
            widths = zip(keys.split(), (n, nf, nd, nu), strict=True)
            return np.hstack([fields.get(key, np.zeros((height, width))) for key, width in widths])

        M = np.vstack([row("A Bf Bd B", n), row("C Df Dd D", ny)])
        if delta is not None:
            rows, columns = delta.shape
            F = np.vstack([fields["FA"], fields.get("FC", np.zeros((ny, rows)))])
            loop = np.eye(columns) - fields.get("H", 0 * delta.T) @ delta
            M = M + F @ delta @ np.linalg.inv(loop) @ row("EA Ef Ed EB", columns)
        y = response(M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:])
        m, inputs = matrices, np.eye(nf + nd + nu)
        error = response(m["Ak"], m["Bky"], m["Ck"], m["Dky"]) @ y
        if nu:
            error += response(m["Ak"], m["Bku"], m["Ck"], m["Dku"]) @ inputs[nf + nd :]
        wanted = response(m["Ar"], m["Br"], m["Cr"], m["Dr"]) if "Ar" in m else m["Dr"]
        error -= wanted @ inputs[:nf]
        if weights:
            error = error @ np.array([weights(1j * w) for w in FREQUENCIES])
        return np.linalg.norm(error, 2, axis=(1, 2)).max()

    return measure
