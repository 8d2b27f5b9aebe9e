"""One function for each rule: read its inputs, call the library, write its outputs."""
