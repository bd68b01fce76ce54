"""The sizes past which qfid refuses a job, so that it fails at once and not out of memory."""

MAX_FILE_BYTES = 128 * 2**20
"""A binary file, and what an archive unpacks to."""

MAX_TEXT_BYTES = 64 * 2**20
"""A text, JSON or OpenQASM file, and the text in a workbook."""

MAX_QASM_TOKENS = 16_000_000
"""Names, numbers and symbols in an OpenQASM file."""

MAX_QASM_HELD = 2_000_000
"""Those of its tokens that are in memory at once: the definitions, and one statement or block."""

MAX_QASM_STEPS = 4_000_000
"""Steps to evaluate OpenQASM, beyond running each statement once. A step is about one operator."""

MAX_MEASURED_ROUNDS = 32
"""Rounds of an OpenQASM `while` loop after which a measurement may end it."""

MAX_TEXT_FIELDS = 2**22
"""Words, and also separators, in a text or JSON file: ample for a 10-qubit matrix."""

MAX_TEXT_SIDE = 2**18
"""Rows, and also entries in one row, of a table in text."""

MAX_UNPACK_SECONDS = 8
"""Processor time for unpacking a QPY, MATLAB or HDF5 file, or a workbook."""

MAX_UNPACK_BYTES = 640 * 2**20
"""Memory for unpacking a QPY, MATLAB or HDF5 file, or a workbook."""

MAX_ENTRIES = 10_000
"""Named arrays, groups and sheets in one file."""

MAX_DIMENSION = 2**11
"""Rows of a density matrix."""

MAX_FITTED_QUBITS = 6
"""Qubits of a state that is fitted to counts as a matrix."""

MAX_SYNTHESIS = 2**16
"""Entries of a purification for which a circuit is synthesised. A larger one could not be run."""

MAX_AMPLITUDES = 2**20
"""Entries of a state vector."""

MAX_QUBITS = 10_000
"""Qubits of an input circuit, with those that qfid adds. Also its classical bits."""

MAX_GATES = 1_000_000
"""Gates of an input circuit, with definitions and loops expanded."""

MAX_DEFINITIONS = 5_000
"""Gate definitions in an OpenQASM file."""

MAX_NESTING = 64
"""Depth of gate definitions and control flow inside one another."""

MAX_CHANNEL_QUBITS = 4
"""Qubits on which one noise channel acts."""

MAX_CONDITION_BITS = 12
"""Bits in a classical expression, which is evaluated on all their values."""

MAX_EXACT_AMPLITUDES = 2**24
"""Amplitudes held to compute a circuit's state classically."""

MAX_EXACT_SECONDS = 120
"""Seconds, by a fixed cost model, to compute a circuit's state classically."""

MAX_DEGREE = 6001
"""Degree of a polynomial."""
