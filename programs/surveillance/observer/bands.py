"""Computed bands are as wide as the Plan says for Tier 2 (Appendix A), around some reference."""

from surveillance.units import CENT, CLOSE, DOLLAR, MINUTE, dollars, tick


def judge(o, step):
    if step.kind != "bands" or step.by != "simulator" or not step.args["lower"]:
        return
    tape, lower, upper = o.tapes[step.args["symbol"]], step.args["lower"], step.args["upper"]
    o.count("computed bands")
    reference, usual = (lower + upper) / 2, 1
    if tape.close > 3 * DOLLAR:
        width = reference * 0.1
    else:
        width = reference * 0.2 if tape.close >= 75 * CENT else min(15 * CENT, reference * 0.75)
        usual = 2 if o.clock.time >= CLOSE - 25 * MINUTE else 1
    # Appendix A's width is tripled instead as a pause ends with no auction. Each band is on a tick.
    if all(abs(upper - reference - width * times) > tick(upper) for times in (usual, 3)):
        o.violation("computed bands", f"they are {dollars(lower)} to {dollars(upper)}", tape)
