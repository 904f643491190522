import re

import pytest

import stablefit

SMALL = ("smoke", "--jobs=1", "--set=sampler.particles=100", "--set=sampler.final_epsilon=4", "--set=replicates=1")


def test_a_run_is_printed_beside_the_exact_posterior_and_its_gap_is_shared_out(command, tmp_path):
    status, out, _ = command("run", *SMALL, "--out", tmp_path)
    exact = stablefit.run("smoke", jobs=1, settings={"method": "exact", "replicates": 1, "sampler": None}).summary()
    ours = stablefit.load(tmp_path / "smoke").summary()
    sentence = (
        r"MMSE of (\w+), .* truth by (\S+)\. Of that, (\S+) is this data set's .* and (\S+) comes from summary S1"
    )
    name, total, of_the_data, of_the_summary = re.search(sentence, " ".join(out.split())).groups()
    truth, *_, mean, sd = map(float, re.search(rf"^{name} (.*)", out, re.MULTILINE)[1].replace(" - ", " ").split())
    expected = exact["parameters"][name]
    assert status == 0 and (mean, sd) == pytest.approx((expected["mean"], expected["sd"]), abs=0.06 * sd)
    gaps = ours["parameters"][name]["mean"] - truth, mean - truth, ours["parameters"][name]["mean"] - mean
    assert [float(total), float(of_the_data), float(of_the_summary)] == pytest.approx(gaps, abs=0.12 * sd)
