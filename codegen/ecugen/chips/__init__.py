"""From a board file and the generated C to an image for an STM32."""
