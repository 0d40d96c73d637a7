"""The Railmend daemon. Programs talk to it through `railmend_protocol`; these modules are internal."""
