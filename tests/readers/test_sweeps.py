"""Sweeps of a cell as Touchstone and .tep files, against the matrices that `cell` prints."""

import unittest

import numpy as np
import skrf
from common import FOLDER, SPECIFICATION, Row, assert_within, parse_rows, run

# The cases are given in this order, which the files must not depend on.
FREQUENCIES_GHZ = [12, 11]
THETAS_DEG = [0, 35]
PHIS_DEG = [60, 0, 30]

# `cell` prints nine decimals.
PRINTED_DIGITS = 2e-9


def te_tm_matrix(row: Row) -> np.ndarray:
    """S between TE and TM waves of unit power, from a row of `cell`, which has it in x and y."""
    entries = [complex(row[f"s{name}_re"], row[f"s{name}_im"]) for name in ("xx", "xy", "yx", "yy")]
    cartesian = np.reshape(entries, (2, 2))

    # The tangential field of a wave of unit power goes as the root of its wave impedance.
    phi = np.radians(row["phi_deg"])
    root_cos_theta = np.sqrt(np.cos(np.radians(row["theta_deg"])))
    te = np.array([-np.sin(phi), np.cos(phi)]) / root_cos_theta
    tm = np.array([np.cos(phi), np.sin(phi)]) * root_cos_theta

    fields = np.column_stack([te, tm])
    return np.linalg.solve(fields, cartesian @ fields)


class Sweeps(unittest.TestCase):
    @classmethod
    def setUpClass(cls) -> None:
        cell = SPECIFICATION.split("[aperture]")[0]
        (FOLDER / "lossless.toml").write_text(cell.replace("material", "tan_delta = 0, material"))

        cases = ["frequency_ghz,theta_deg,phi_deg,a1_mm,b1_mm,a2_mm,b2_mm"]
        for phi in PHIS_DEG:
            for frequency in FREQUENCIES_GHZ:
                cases += [f"{frequency},{theta},{phi},9,7,6,8" for theta in THETAS_DEG]
        (FOLDER / "cases.csv").write_text("\n".join(cases))

        cls.folder = FOLDER / "sweeps"
        options = ["--write", "touchstone,tep", "--out", cls.folder, "--accuracy", "fine"]
        cls.solved = parse_rows(run("cell", "lossless.toml", "--cases", "cases.csv", *options))
        cls.networks = [skrf.Network(path) for path in cls.folder.glob("*.s2p")]

    def test_each_incidence_is_a_lossless_and_reciprocal_network(self) -> None:
        self.assertEqual(len(self.networks), len(THETAS_DEG) * len(PHIS_DEG))

        s = np.concatenate([network.s for network in self.networks])
        transposed = s.transpose(0, 2, 1)
        assert_within("Touchstone's power balance", transposed.conj() @ s - np.eye(2), 5e-6)
        assert_within("Touchstone's reciprocity", transposed - s, PRINTED_DIGITS)

    def test_touchstone_holds_the_reflection_in_te_and_tm(self) -> None:
        errors = []
        for row in self.solved:
            incidence = f"theta_deg={row['theta_deg']:g} phi_deg={row['phi_deg']:g} "
            (network,) = [each for each in self.networks if incidence in each.comments]
            s = network.s[list(network.f).index(row["frequency_ghz"] * 1e9)]
            errors.append(s - te_tm_matrix(row))

        assert_within("Touchstone against the printed S", errors, PRINTED_DIGITS)

    def test_tep_holds_the_reflection_in_te_and_tm(self) -> None:
        lines = (self.folder / "sweep-1.tep").read_text().splitlines()

        # The first value, the last and the count, for θ and then for φ.
        self.assertEqual(lines[6].split()[1:7], ["0.000", "35.000", "2", "0.000", "60.000", "3"])

        # A line has R by columns. θ varies fastest, then φ, then frequency, and each ascends.
        fronts = [line.split()[1:9] for line in lines if line.startswith("[SFront]")]
        matrices = np.array(fronts, float).view(complex).reshape(-1, 2, 2).transpose(0, 2, 1)
        rows = sorted(
            self.solved, key=lambda row: (row["frequency_ghz"], row["phi_deg"], row["theta_deg"])
        )

        # That format's TE wave is the opposite of ours.
        errors = matrices * [[1, -1], [-1, 1]] - [te_tm_matrix(row) for row in rows]
        assert_within(".tep against the printed S", errors, PRINTED_DIGITS)
