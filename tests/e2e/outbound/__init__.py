"""Outbound mail: which rule applies, who may sign, and which copy each recipient gets."""
