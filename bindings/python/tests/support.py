import numpy as np
import scipy.integrate
import tempora


def against_scipy(fun, y0, span=(0, 2), args=(), tolerance=2e-6, **options):
    """Solves with both, and compares the rows."""
    times = np.linspace(*span, 7)
    ours = tempora.solve_ivp(fun, span, y0, t_eval=times, args=args, rtol=1e-9, atol=1e-10, **options)
    longest = abs(span[1] - span[0]) / 50
    theirs = scipy.integrate.solve_ivp(
        fun, span, y0, "DOP853", times, args=args, rtol=1e-11, atol=1e-12, max_step=longest
    )
    assert ours.success, ours.message
    np.testing.assert_allclose(ours.y, theirs.y, rtol=tolerance, atol=tolerance)
    return ours


def rows(lambdas):
    """Names each function by its line."""
    return {"argvalues": lambdas, "ids": [f"line {each.__code__.co_firstlineno}" for each in lambdas]}
