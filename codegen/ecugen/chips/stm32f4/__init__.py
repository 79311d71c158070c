"""What is particular to the STM32F4 family."""
