import pytest


@pytest.fixture
def every_claim_can_fail():
    """Check that every claim holds on the published result, and fails on one of the wrong ones."""

    def check(published, *wrong):
        assert len({claim.claim for claim in published}) == len(published)
        assert [claim.claim for claim in published if claim.verdict != "reproduced"] == []
        failed = [
            claim for claims in wrong for claim in claims if claim.verdict == "not reproduced"
        ]
        assert {claim.claim for claim in failed} == {claim.claim for claim in published}
        assert all(claim.cause for claim in failed)

    return check
