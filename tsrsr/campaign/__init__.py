"""One optimisation's state, and every change to it: checked, journalled, then made."""

from tsrsr.campaign.campaign import MAX_BATCH, Campaign
from tsrsr.campaign.view import View

__all__ = ["MAX_BATCH", "Campaign", "View"]
