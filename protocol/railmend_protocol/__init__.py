"""Messages, codec and client for a Railmend daemon."""
