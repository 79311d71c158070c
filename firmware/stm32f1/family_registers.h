/* The registers that are particular to the STM32F1. Include registers.h, which has the rest. */
#ifndef FIRMWARE_FAMILY_REGISTERS_H
#define FIRMWARE_FAMILY_REGISTERS_H

#define RCC 0x40021000u
#define RCC_CFGR 0x04u
#define RCC_CFGR_PPRE1 BITS(10u, 8u)
#define RCC_CFGR_PPRE2 BITS(13u, 11u)
#define RCC_CFGR_PLLSRC BIT(16u)
#define RCC_CFGR_PLLXTPRE BIT(17u)
#define RCC_CFGR_PLLMUL BITS(21u, 18u)
#define RCC_APB2ENR 0x18u
#define RCC_APB2ENR_AFIOEN BIT(0u)
#define RCC_APB2ENR_IOPAEN BIT(2u)
#define RCC_APB1ENR 0x1Cu
#define RCC_APB1ENR_CANEN BIT(25u)
#define RCC_CSR 0x24u

#define FLASH 0x40022000u
#define FLASH_ACR_PRFTBE BIT(4u)
#define FLASH_SR_BSY BIT(0u)
#define FLASH_SR_PGERR BIT(2u)
#define FLASH_SR_WRPRTERR BIT(4u)
#define FLASH_CR_PER BIT(1u)
#define FLASH_CR_STRT BIT(6u)
#define FLASH_CR_LOCK BIT(7u)
#define FLASH_AR 0x14u

#define AFIO 0x40010000u
#define AFIO_MAPR 0x04u
#define AFIO_MAPR_CAN_REMAP BITS(14u, 13u)

#define GPIOA 0x40010800u
#define GPIOB 0x40010C00u
#define GPIO_CRL 0x00u
#define GPIO_IDR 0x08u
#define GPIO_BSRR 0x10u
#define GPIO_BSRR_BS0 BIT(0u)
#define GPIO_BSRR_BR0 BIT(16u)

#endif
