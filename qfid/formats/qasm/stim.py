"""The faults in what Stim 1.16 exports, mended so that a file gives the state that Stim has."""

import re

# Stim defines these gates by the first angles of U, but simulates them with the second.
_MISDEFINED = {
    "cnxyz": ("pi/2, pi/2, pi/2", "pi/2, pi, pi/2"),
    "cxynz": ("pi/2, pi/2, -pi/2", "pi/2, pi, -pi/2"),
    "cznyx": ("pi/2, -pi/2, pi/2", "pi/2, -pi/2, pi"),
    "czyx": ("pi/2, pi/2, pi/2", "pi/2, pi/2, pi"),
    "hnxy": ("pi/2, 0, -pi/2", "pi, 0, -pi/2"),
    "hnxz": ("pi/2, pi/2, 0", "pi/2, pi, 0"),
    "hxy": ("pi/2, 0, pi/2", "pi, 0, pi/2"),
    "sydg": ("pi/2, pi/2, pi/2", "pi/2, pi, pi"),
}


def mend_stim(text: str) -> tuple[str, list[str]]:
    """The program, changed only where it has one of Stim's faults to the letter, and notices."""
    if "creg rec[" in text and not re.search(r"(?<!if \()\bms\b", text):
        text = text.replace("if (ms[", "if (rec[")  # Its feedback misnames its own register.
    mended = []
    for name, angles in _MISDEFINED.items():
        wrong, right = (f"\ngate {name} q0 {{ U({each}) q0; }}\n" for each in angles)
        if wrong in text:
            text = text.replace(wrong, right)
            mended.append(name)
    notice = f"Stim exports a wrong definition of {', '.join(mended)}; used the gate that it means"
    return text, [notice] if mended else []
