"""The check's verdict for a terminal or a prompt: a short list of the misfits, worst first, and then the next step."""

from stablefit.analysis.check.record import Check
from stablefit.analysis.check.verdict import next_step_sentence

# The lesser misfits often vanish once the worst are mended.
_MOST_LISTED = 4


def check_paragraph(check: Check, next_step: str | None = None) -> list[str]:
    """One paragraph if nothing misfits, and otherwise lines. `next_step` replaces the verdict's own last sentence."""
    # The folder of an earlier version has only the warnings.
    misfits = check.misfits or check.warnings
    if not misfits:
        return check.verdict
    own_step = next_step_sentence(check.next_flags)
    others = [sentence for sentence in check.verdict if sentence not in (*misfits, own_step)]
    # One more misfit takes no more room than the line that would count it.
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
