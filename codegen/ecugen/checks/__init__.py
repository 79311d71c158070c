"""Static analysis of the generated C by outside tools: Frama-C's Eva, and cppcheck for MISRA C."""
