"""agc simulate."""


def test_a_channel_must_be_given(cli):
    assert cli("simulate -c rs:n=7,k=3").refused("--errors")
