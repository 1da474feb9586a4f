import pytest

from validation.references import FILES, failures, load

RECORDS = {name: load(name) for name in FILES}
SHARDS = 4


@pytest.mark.parametrize("shard", range(SHARDS))
@pytest.mark.parametrize("name", FILES)
def test_every_value_is_met_to_its_stated_digits(name, shard):
    assert [line for record in RECORDS[name][shard::SHARDS] for line in failures(record)] == []


@pytest.mark.parametrize("name", FILES)
def test_every_value_is_met_from_float64(name):
    assert [line for record in RECORDS[name] for line in failures(record, "float64", 10)] == []


@pytest.mark.parametrize(("start", "digits"), [("longdouble", 16), ("mpmath", 20)])
@pytest.mark.parametrize("name", FILES)
def test_a_sample_is_met_from_the_other_backends(name, start, digits):
    assert [line for record in RECORDS[name][::9] for line in failures(record, start, digits)] == []


def test_a_wrong_last_digit_is_noticed():
    record = RECORDS["traps"][1]
    entry = record["values"][0] | {"laurent": [["0", "0"], ["1", "0"], ["-10.227298944401930476466643725", "0"]]}
    assert len(failures(record | {"values": [entry]})) == 1
