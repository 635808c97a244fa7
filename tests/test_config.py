from pathlib import Path

import pytest

from monitor import InputError
from monitor.campaign.config import load_config
from tests.support import PUBLISHED, ROOT


def load(text, encoding="utf-8", **flags):
    Path("sprtmon.toml").write_text(text, encoding=encoding)
    return load_config(None, flags)


@pytest.mark.parametrize("path", [*ROOT.glob("config/*.toml"), *PUBLISHED.glob("*.toml")], ids=lambda path: path.name)
def test_shipped_configs_load(path):
    config = load_config(path)
    assert config.plan_for("ds2").decides


def test_flags_beat_defaults_and_a_components_table_beats_both():
    text = """
        [defaults]
        good_mtbf = "90min"
        alpha = 0.2
        beta = 0.2
        [components."pay*"]
        beta = 0.01
        [components."payments-*"]
        beta = 0.02
        [components.payments-eu]
        beta = 0.03
    """
    config = load(text, alpha=0.05, beta=0.05)
    assert [config.plan_for(name).beta for name in ("api", "payments-us", "payments-eu")] == [0.05, 0.01, 0.03]
    plan = config.plan_for("payments-eu")
    assert (plan.alpha, plan.good_mtbf, plan.bad_mtbf) == (0.05, 1.5, 0.75)


def test_another_rule_leaves_inherited_growth_behind():
    config = load('[defaults]\ngood_mtbf = 9\nstart_mtbf = 1\ngrow_until = 5\n[components.a]\nrule = "wald"')
    assert (config.plan_for("a").start_mtbf, config.plan_for("b").start_mtbf) == (None, 1)


def test_defaults_may_leave_the_targets_to_components():
    config = load("[defaults]\nbad_mtbf = 5\n[components.a]\ngood_mtbf = 20")
    assert (config.plan_for("a").bad_mtbf, config.plan_for("b").decides) == (5, False)


def test_the_database_is_beside_its_config():
    assert load_config(ROOT / "config/campaign.toml").database == str(ROOT / "config/campaign.db")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows(encoding):
    assert load("[defaults]\r\ngood_mtbf = 9", encoding).plan_for("a").good_mtbf == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[components.a]\ngood_mtfb = 1", r'sprtmon.toml, \[components."a"\]: good_mtfb: unknown'),
        ("good_mtbf = 1", r"go under \[defaults\]"),
        ("databse = 'x'", "did you mean 'database'"),
        ("[defaults\n", "line 1"),
        ("[[alerts]]\nurl = 'hooks/SECRET'", "alerts.0.url: should be a URL"),
        ("[[alerts]]\nurl = ['SECRET']", "alerts.0.url"),
    ],
)
def test_a_bad_config_names_its_place(text, message):
    with pytest.raises(InputError, match=message) as caught:
        load(text)
    assert "SECRET" not in str(caught.value)
