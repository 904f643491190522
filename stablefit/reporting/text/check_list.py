"""The check's verdict for a terminal or a prompt: a short list of the misfits, worst first, and then the next step."""

from stablefit.analysis.check.record import Check
from stablefit.analysis.check.verdict import next_step_sentence

# Only the worst misfits are listed, because the lesser ones often vanish once those are dealt with.
_MOST_LISTED = 4


def check_paragraph(check: Check, next_step: str | None = None) -> list[str]:
    """The verdict's sentences if there is no misfit, and otherwise one string that lists the misfits.

    `next_step` replaces the verdict's own suggestion of what to run next.
    """
    # Results saved by earlier versions have `warnings` but no `misfits`.
    misfits = check.misfits or check.warnings
    if not misfits:
        return check.verdict
    own_step = next_step_sentence(check.next_flags)
    others = [sentence for sentence in check.verdict if sentence not in (*misfits, own_step)]
    # If only one misfit would be left out, show it: it takes no more room than the line that counts the rest.
    shown = misfits if len(misfits) <= _MOST_LISTED + 1 else misfits[:_MOST_LISTED]
    lines = [
        "The check found a misfit:" if len(misfits) == 1 else f"The check found {len(misfits)} misfits, worst first:"
    ]
    lines += [f"- {misfit}" for misfit in shown]
    if len(shown) < len(misfits):
        lines.append(f"- {len(misfits) - len(shown)} lesser ones, which are in the JSON and the report.")
    if others:
        lines.append(" ".join(others))
    if check.next_flags:
        lines.append(next_step or own_step)
    return ["\n".join(lines)]
