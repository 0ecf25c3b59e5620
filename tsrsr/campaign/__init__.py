"""One optimisation's state, and every change to it: checked, journalled, then made."""

from tsrsr.campaign.campaign import MAX_BATCH, Campaign

__all__ = ["MAX_BATCH", "Campaign"]
