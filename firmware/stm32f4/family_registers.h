/* The registers that are particular to the STM32F4. Include registers.h, which has the rest. */
#ifndef FIRMWARE_FAMILY_REGISTERS_H
#define FIRMWARE_FAMILY_REGISTERS_H

#define RCC 0x40023800u
#define RCC_PLLCFGR 0x04u
#define RCC_PLLCFGR_PLLM BITS(5u, 0u)
#define RCC_PLLCFGR_PLLN BITS(14u, 6u)
#define RCC_PLLCFGR_PLLP BITS(17u, 16u)
#define RCC_PLLCFGR_PLLSRC BIT(22u)
#define RCC_PLLCFGR_PLLQ BITS(27u, 24u)
#define RCC_CFGR 0x08u
#define RCC_CFGR_PPRE1 BITS(12u, 10u)
#define RCC_CFGR_PPRE2 BITS(15u, 13u)
#define RCC_AHB1ENR 0x30u
#define RCC_AHB1ENR_GPIOAEN BIT(0u)
#define RCC_APB1ENR 0x40u
#define RCC_APB1ENR_CAN1EN BIT(25u)
#define RCC_APB1ENR_CAN2EN BIT(26u)
#define RCC_CSR 0x74u

#define FLASH 0x40023C00u
#define FLASH_ACR_ICEN BIT(9u)
#define FLASH_SR_OPERR BIT(1u)
#define FLASH_SR_WRPERR BIT(4u)
#define FLASH_SR_PGAERR BIT(5u)
#define FLASH_SR_PGPERR BIT(6u)
#define FLASH_SR_PGSERR BIT(7u)
#define FLASH_SR_BSY BIT(16u)
#define FLASH_CR_SER BIT(1u)
#define FLASH_CR_SNB BITS(6u, 3u)
#define FLASH_CR_PSIZE BITS(9u, 8u)
#define FLASH_CR_STRT BIT(16u)
#define FLASH_CR_LOCK BIT(31u)

#define GPIOA 0x40020000u
#define GPIOB 0x40020400u
#define GPIO_MODER 0x00u
#define GPIO_PUPDR 0x0Cu
#define GPIO_IDR 0x10u
#define GPIO_BSRR 0x18u
#define GPIO_BSRR_BS0 BIT(0u)
#define GPIO_BSRR_BR0 BIT(16u)
#define GPIO_AFRL 0x20u

#define CAN2 0x40006800u
#define CAN2_TX_IRQ 63u
#define CAN2_RX0_IRQ 64u

#endif
