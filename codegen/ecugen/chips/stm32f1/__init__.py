"""What is particular to the STM32F1 family."""
