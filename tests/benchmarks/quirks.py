"""What correcting each quirk does to the key runs: `python -m tests.benchmarks.quirks`."""

import flsms
from tests.reference_data import KEY_RUNS, key_run


def change(new, old):
    """Mean and largest relative change, in percent, over the values above 0.01."""
    relative = 100 * abs(new / old - 1).where(old > 0.01)
    return f"{float(relative.mean()):.2f} / {float(relative.max()):.1f}"


def main():
    for name in KEY_RUNS:
        model = flsms.read_sms(key_run(name))
        official = flsms.evaluate(model, flsms.read_par(key_run(name) / "sms.par", model))
        kept = flsms.fit(model, start=official, hessian=False)
        touching = flsms.check(model).reproduced
        for label, quirks in (*((quirk, [quirk]) for quirk in touching), ("all", touching)):
            fit = flsms.fit(model.with_control(quirks=dict.fromkeys(quirks, False)), start=kept, hessian=False)
            m2, mean_f = change(fit.annual.m2, kept.annual.m2), change(fit.summary.mean_f, kept.summary.mean_f)
            print(f"{name:<16}{label:<22}M2 {m2:<16}mean F {mean_f:<16}converged {fit.converged}", flush=True)


if __name__ == "__main__":
    main()
