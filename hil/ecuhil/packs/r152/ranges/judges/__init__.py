"""Pure judges of the range tests."""
