import csv
import io

from tests.samples import result_csv, small_study, undisturbed


def test_text_cannot_become_a_formula_and_numbers_stay_numbers():
    result = undisturbed(small_study())
    result["cells"][0]["parameters"] |= {"=name": "=1+1", "slope": -0.5}
    row = next(csv.DictReader(io.StringIO(result_csv(result))))
    assert (row["'=name"], row["slope"]) == ("'=1+1", "-0.5")


def test_a_pair_becomes_two_columns():
    result = undisturbed({"model": "mecm", "design": {"ranks": [1, 2]}, "replications": 2})
    row = next(csv.DictReader(io.StringIO(result_csv(result))))
    assert (row["truth_1"], row["truth_2"]) == ("1", "2")
    assert [float(row["mean_1"]), float(row["mean_2"])] == (
        result["cells"][0]["methods"][row["method"]]["mean"]
    )
