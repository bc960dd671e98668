"""The `sms` command, in the stages that the R driver of SMS runs."""

import re
import shutil

import numpy as np
import pytest

import flsms
from flsms.cli.standin import main
from tests.reference_data import copy_inputs, key_run, option_case, shared
from tests.test_sms_outputs import assert_same_file, read_stream, read_table

# The published objective and number of parameters of each stage of the Baltic key run.
STAGES = [(-1329.96242704680, 318), (-314.576471142347, 11), (-1646.10929194811, 328), (-1646.49887470681, 329)]


def par_heading(path):
    """The objective and the number of parameters, from the words that read.fit takes."""
    words = path.read_text().split()
    return float(words[10]), int(words[5])


@pytest.fixture
def baltic(tmp_path, monkeypatch):
    source = key_run("baltic-2022")
    copy_inputs(source, tmp_path)
    for path in source.glob("run_ms?.dat"):
        shutil.copyfile(path, tmp_path / path.name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_four_stages_end_where_the_original_does(baltic):
    for stage, (objective, count) in enumerate(STAGES):
        start = f"-gbs 1500000000 -ainp run_ms{stage - 1}.par -phase 2" if stage else ""
        before = (baltic / "summary.out").read_bytes() if stage else None
        assert main(f"-nox -ind run_ms{stage}.dat {start} {'-nohess' * (stage < 3)}".split()) == 0
        assert par_heading(baltic / "sms.par") == (pytest.approx(objective, abs=1e-3), count)
        assert len(read_table(baltic / "gradient.dat")) == count - (0 if stage == 1 else 23)
        assert ((baltic / "summary.out").read_bytes() == before) == (stage == 1)
        assert (baltic / "summary_stom.out").exists() == (stage > 0)
        assert (baltic / "sms.std").exists() == (stage == 3)
        # Cod takes no part in the first stage, but keeps its number.
        assert set(read_table(baltic / "summary_table_raw.out")["Species.n"]) == {2, 3}
        shutil.copyfile(baltic / "sms.par", baltic / f"run_ms{stage}.par")
    ours, theirs = (read_table(folder / "summary_table_raw.out") for folder in (baltic, key_run("baltic-2022")))
    np.testing.assert_allclose(ours[["SSB", "mean.F", "Eaten"]], theirs[["SSB", "mean.F", "Eaten"]], rtol=1e-3)
    assert flsms.load(baltic / "fit.nc").objective == par_heading(baltic / "sms.par")[0]


def test_maxfn_0_evaluates_at_the_pin_file(baltic):
    shutil.copyfile(key_run("baltic-2022") / "run_ms2.par", baltic / "SMS.PIN")
    assert main(["-ind", "run_ms3.dat", "-maxfn", "0", "-nohess"]) == 0
    assert par_heading(baltic / "sms.par")[0] == pytest.approx(STAGES[2][0], abs=1e-6)
    assert main(["-ind", "run_ms3.dat", "-maxfn", "0", "-ainp", str(key_run("baltic-2022") / "sms.par")]) == 0
    assert_same_file(baltic / "summary.out", key_run("baltic-2022") / "summary.out")
    assert (baltic / "sms.std").exists()


def read_draws(path):
    """As the SMS script psv.r reads them."""
    return np.fromfile(path, "<f8", offset=4).reshape(-1, np.fromfile(path, "<i4", 1)[0])


def test_saved_draws_start_at_the_estimate_and_spread_around_it(tmp_path, monkeypatch):
    pytest.importorskip("nutpie")
    monkeypatch.chdir(option_case("annual_herring", tmp_path))
    assert main(["-mcmc", "4e+03", "-mcsave", "100"]) == 0
    count = par_heading(tmp_path / "sms.par")[1]
    draws, errors = read_draws(tmp_path / "sms.psv"), read_table(tmp_path / "sms.std")[:count]
    assert draws.shape == (40, count)
    np.testing.assert_allclose(draws[0], errors.value, rtol=1e-4)
    recruits = errors.name == "log_rec"
    assert np.median(draws.std(0)[recruits] / errors["std.dev"][recruits]) == pytest.approx(1, abs=0.2)


def set_option(path, comment, value):
    """Change the first value after a comment."""
    text, count = re.subn(rf"({comment}.*\n(?:#.*\n)*)\s*\S+", rf"\g<1>{value}", path.read_text(), count=1)
    assert count == 1
    path.write_text(text)


def test_a_forecast_from_the_saved_estimate_is_that_of_the_original(baltic):
    case = shared("oracle", "forecast", "baltic-hcr1")
    copy_inputs(case / "input", baltic)
    set_option(baltic / "run_ms3.dat", "read.HCR", 1)
    start = str(key_run("baltic-2022") / "sms.par")
    assert main(["-ind", "run_ms3.dat", "-ainp", start, "-maxfn", "0", "-nohess", "-mcmc", "1", "-mcsave", "1"]) == 0
    assert main(["-ind", "run_ms3.dat", "-mceval"]) == 0
    ours, theirs = (read_table(folder / "mcout_SSB.out") for folder in (baltic, case / "expected"))
    both = theirs.merge(ours, on=list(theirs.columns[:-1]), how="left")
    assert both.Year.max() == 2041
    np.testing.assert_allclose(both.SSB_y, both.SSB_x, rtol=1e-5)


def test_a_single_species_forecast_numbers_the_species_as_the_option_file_does(baltic):
    copy_inputs(shared("oracle", "forecast", "baltic-hcr1", "input"), baltic)
    set_option(baltic / "run_ms0.dat", "read.HCR", 1)
    start = str(key_run("baltic-2022") / "run_ms0.par")
    assert main(["-ind", "run_ms0.dat", "-ainp", start, "-maxfn", "0", "-nohess", "-mcmc", "1"]) == 0
    assert main(["-ind", "run_ms0.dat", "-mceval"]) == 0
    assert set(read_table(baltic / "mcout_SSB.out")["Species.n"]) == {2, 3}
    (baltic / "sms.psv").write_bytes((baltic / "sms.psv").read_bytes()[:-8])
    assert main(["-ind", "run_ms0.dat", "-mceval"]) == 2


def test_op_output_writes_the_operating_model_and_keeps_the_users_files(baltic):
    set_option(baltic / "run_ms3.dat", "SMS-OP", 1)
    exported = shared("oracle", "forecast", "op-baltic", "input")
    shutil.copyfile(exported / "op.dat", baltic / "op.dat")
    (baltic / "op_n.in").unlink()
    (baltic / "op_price.in").write_text("2.5")
    kept = {name: (baltic / name).read_bytes() for name in ("op.dat", "op_price.in", "species_names.in")}
    start = str(key_run("baltic-2022") / "sms.par")
    assert main(["-ind", "run_ms3.dat", "-ainp", start, "-maxfn", "0", "-nohess"]) == 0
    ours, theirs = (read_stream(folder / "op_n.in") for folder in (baltic, exported))
    # The survivors; the operating model draws its own recruits.
    ours, theirs = (numbers[:24].reshape(2, 12)[:, 1:].clip(min=0) for numbers in (ours, theirs))
    np.testing.assert_allclose(ours, theirs, atol=0.51, rtol=1e-5)
    assert {name: (baltic / name).read_bytes() for name in kept} == kept


def test_a_fit_that_is_cut_short_is_written_and_marked(baltic, capsys):
    assert main(["-ind", "run_ms0.dat", "-maxfn", "5"]) == 3
    assert "Converged: NO" in (baltic / "sms.rep").read_text()
    assert "no standard errors" in capsys.readouterr().err
    start = str(key_run("baltic-2022") / "run_ms0.par")
    assert main(["-ind", "run_ms1.dat", "-ainp", start, "-maxfn", "2", "-nohess"]) == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-ind absent.dat", "absent.dat"),
        ("-ind run_ms2.dat -ainp absent.par", "absent.par"),
        ("-ind run_ms3.dat -mceval", "needs read.HCR 1"),
        ("-ind run_ms1.dat", "needs -ainp"),
        ("-ind run_ms0.dat -maxfn 0", "needs -ainp"),
    ],
)
def test_bad_input_writes_nothing(baltic, capsys, flags, message):
    before = set(baltic.iterdir())
    assert main(flags.split()) == 2
    assert message in capsys.readouterr().err
    assert set(baltic.iterdir()) == before


@pytest.mark.parametrize("flags", ["-lprof", "-crit 1e-3", "-lastphase 1", "-maxfn many"])
def test_other_flags_are_refused_by_name(capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        main(flags.split())
    assert flags.split()[0] in capsys.readouterr().err.splitlines()[-1]
