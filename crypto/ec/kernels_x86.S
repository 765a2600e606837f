/* The twins of kernels_portable.c for processors with BMI2 and ADX. They are in assembly because no compiler
 * keeps two carry chains going at once. Nothing here branches.
 *
 * Arguments: %rdi the field, %rsi the result, %rdx and %rcx the operands. A number of n limbs is held in the n
 * registers from %r8 on, which the macros get as a list. A double-width product lies in the red zone. */
#include "crypto/ec/kernels.h"

#if defined(__x86_64__)
#include <cet.h>

#define PRODUCT (-128)

.macro save list:vararg
    .irp register, \list
        push \register
        .cfi_adjust_cfa_offset 8
        .cfi_rel_offset \register, 0
    .endr
.endm

.macro restore list:vararg
    .irp register, \list
        pop \register
        .cfi_adjust_cfa_offset -8
        .cfi_restore \register
    .endr
.endm

.macro begin name, n, multiplies
    .globl \name
    .hidden \name
    .type \name, @function
    .p2align 5
\name:
    .cfi_startproc
    _CET_ENDBR
    .if \multiplies
        save %rbx, %rbp
    .endif
    .if \n > 4
        save %r12, %r13
    .endif
    .if \n > 6
        save %r14, %r15
    .endif
.endm

.macro finish name, n, multiplies
    .if \n > 6
        restore %r15, %r14
    .endif
    .if \n > 4
        restore %r13, %r12
    .endif
    .if \multiplies
        restore %rbp, %rbx
    .endif
    ret
    .cfi_endproc
    .size \name, . - \name
.endm

/* One instruction for each limb, with the number at offset(base) as its source. */
.macro each first, rest, offset, base, limbs:vararg
    .set .Lat, 0
    .irp limb, \limbs
        .if .Lat == 0
            \first \offset(\base), \limb
        .else
            \rest (\offset+.Lat)(\base), \limb
        .endif
        .set .Lat, .Lat + 8
    .endr
.endm

.macro store offset, base, limbs:vararg
    .set .Lat, 0
    .irp limb, \limbs
        mov \limb, (\offset+.Lat)(\base)
        .set .Lat, .Lat + 8
    .endr
.endm

/* The same with one word as the source. */
.macro ripple first, rest, word, lowest, others:vararg
    \first \word, \lowest
    .irp limb, \others
        \rest $0, \limb
    .endr
.endm

/* Writes the result, which is below twice the modulus and has its highest bit in the carry flag. */
.macro reduce_once limbs:vararg
    mov $0, %eax
    adc $0, %eax
    store 0, %rsi, \limbs
    each sub, sbb, EC_FIELD_MODULUS, %rdi, \limbs
    sbb $0, %eax
    each cmovc, cmovc, 0, %rsi, \limbs
    store 0, %rsi, \limbs
.endm

.macro sum limbs:vararg
    each mov, mov, 0, %rdx, \limbs
    each add, adc, 0, %rcx, \limbs
    reduce_once \limbs
.endm

/* Adds the modulus if %eax is not zero. Either way, %rcx is a mask of that sum's carry. */
.macro add_modulus_if limbs:vararg
    store 0, %rsi, \limbs
    each add, adc, EC_FIELD_MODULUS, %rdi, \limbs
    sbb %rcx, %rcx
    test %eax, %eax
    each cmovz, cmovz, 0, %rsi, \limbs
.endm

.macro difference limbs:vararg
    each mov, mov, 0, %rdx, \limbs
    each sub, sbb, 0, %rcx, \limbs
    sbb %eax, %eax
    add_modulus_if \limbs
    store 0, %rsi, \limbs
.endm

.macro rotate_down limb, higher:vararg
    .ifnb \higher
        rotate_down \higher
    .endif
    rcr $1, \limb
.endm

.macro half limbs:vararg
    each mov, mov, 0, %rdx, \limbs
    mov %r8d, %eax
    and $1, %eax
    add_modulus_if \limbs
    and %eax, %ecx
    shr $1, %ecx
    rotate_down \limbs
    store 0, %rsi, \limbs
.endm

.macro row_from offset, base, limb, next, others:vararg
    .ifb \next
        mov $0, %eax
        adox %rax, \limb
        adcx %rax, \limb
    .else
        adox \next, \limb
        mulx \offset(\base), %rax, \next
        adcx %rax, \limb
        row_from (\offset+8), \base, \next, \others
    .endif
.endm

/* Adds %rdx times the number at offset(base), and shifts the lowest limb out into %rbx. */
.macro row offset, base, lowest, others:vararg
    xor %eax, %eax
    mov \lowest, %rbx
    mulx \offset(\base), %rax, \lowest
    adcx %rax, %rbx
    row_from (\offset+8), \base, \lowest, \others
.endm

.macro first_row_from offset, limb, next, others:vararg
    .ifb \next
        adc $0, \limb
    .else
        mulx \offset(%rbp), %rax, \next
        adc %rax, \limb
        first_row_from (\offset+8), \next, \others
    .endif
.endm

/* Leaves the low half at PRODUCT, and the high half in the registers. */
.macro product n, limbs:vararg
    mov %rdx, %rbp
    mov (%rcx), %rdx
    xor %eax, %eax
    mulx (%rbp), %rbx, %r8
    first_row_from 8, \limbs
    mov %rbx, PRODUCT(%rsp)
    .set .Lrow, 8
    .rept \n - 1
        mov .Lrow(%rcx), %rdx
        row 0, %rbp, \limbs
        mov %rbx, (PRODUCT+.Lrow)(%rsp)
        .set .Lrow, .Lrow + 8
    .endr
.endm

/* As product. With four limbs, the products of different limbs are made once and doubled. */
.macro square n, limbs:vararg
    .if \n > 4
        mov %rdx, %rcx
        product \n, \limbs
    .else
        mov %rdx, %rbp
        mov (%rbp), %rdx
        mulx 8(%rbp), %rbx, %rcx
        mulx 16(%rbp), %rax, %r11
        add %rax, %rcx
        mulx 24(%rbp), %rax, %r8
        adc %rax, %r11
        mov 24(%rbp), %rdx
        mulx 8(%rbp), %rax, %r9
        adc %rax, %r8
        mulx 16(%rbp), %rax, %r10
        adc %rax, %r9
        adc $0, %r10
        mov 8(%rbp), %rdx
        mulx 16(%rbp), %rax, %rdx
        add %rax, %r11
        adc %rdx, %r8
        adc $0, %r9
        adc $0, %r10

        /* Limbs 1 to 6 are now in %rbx, %rcx, %r11, %r8, %r9 and %r10. */
        xor %eax, %eax
        mov (%rbp), %rdx
        mulx %rdx, %rax, %rdx
        mov %rax, PRODUCT(%rsp)
        double_and_add %rdx, %rbx
        mov %rbx, (PRODUCT+8)(%rsp)
        mov 8(%rbp), %rdx
        mulx %rdx, %rax, %rdx
        double_and_add %rax, %rcx
        mov %rcx, (PRODUCT+16)(%rsp)
        double_and_add %rdx, %r11
        mov %r11, (PRODUCT+24)(%rsp)
        mov 16(%rbp), %rdx
        mulx %rdx, %rax, %rdx
        double_and_add %rax, %r8
        double_and_add %rdx, %r9
        mov 24(%rbp), %rdx
        mulx %rdx, %rax, %rdx
        double_and_add %rax, %r10
        mov $0, %r11d
        double_and_add %rdx, %r11
    .endif
.endm

.macro double_and_add word, limb
    adcx \limb, \limb
    adox \word, \limb
.endm

/* %rbx is the high word of the previous limb's product. */
.macro fold_limbs limbs:vararg
    .set .Lat, 0
    .irp limb, \limbs
        mulx \limb, \limb, %rcx
        adcx (PRODUCT+.Lat)(%rsp), \limb
        adox %rbx, \limb
        mov %rcx, %rbx
        .set .Lat, .Lat + 8
    .endr
.endm

.macro reduce_fold n, limbs:vararg
    mov EC_FIELD_CONSTANT(%rdi), %rdx
    xor %ebx, %ebx
    fold_limbs \limbs
    mov $0, %eax
    adox %rax, %rbx
    adc $1, %rbx
    imul %rdx, %rbx
    ripple add, adc, %rbx, \limbs
    cmovc %rax, %rdx
    ripple sub, sbb, %rdx, \limbs
    store 0, %rsi, \limbs
.endm

.macro swap_halves limbs:vararg
    store (PRODUCT+64), %rsp, \limbs
    each mov, mov, PRODUCT, %rsp, \limbs
.endm

.macro reduce_montgomery n, limbs:vararg
    swap_halves \limbs
    .rept \n
        mov %r8, %rdx
        imul EC_FIELD_CONSTANT(%rdi), %rdx
        row EC_FIELD_MODULUS, %rdi, \limbs
    .endr
    each add, adc, (PRODUCT+64), %rsp, \limbs
    reduce_once \limbs
.endm

/* The factor is the lowest limb m itself, and (m + m p) / 2^64 is m (2^192 - 2^160 - 2^32 + 1). The result is
 * in b, c, d and m. */
.macro sm2_step m, b, c, d
    mov \m, %rax
    mov \m, %rdx
    shl $32, %rax
    shr $32, %rdx
    add \m, \b
    adc $0, \c
    adc $0, \d
    adc $0, \m
    sub %rax, \b
    sbb %rdx, \c
    sbb %rax, \d
    sbb %rdx, \m
.endm

.macro reduce_sm2 n, limbs:vararg
    swap_halves \limbs
    sm2_step %r8, %r9, %r10, %r11
    sm2_step %r9, %r10, %r11, %r8
    sm2_step %r10, %r11, %r8, %r9
    sm2_step %r11, %r8, %r9, %r10
    each add, adc, (PRODUCT+64), %rsp, \limbs
    reduce_once \limbs
.endm

.macro linear name, body, n, limbs:vararg
    begin \name, \n, 0
    \body \limbs
    finish \name, \n, 0
.endm

.macro quadratic name, body, reduction, n, limbs:vararg
    begin \name, \n, 1
    \body \n, \limbs
    reduce_\reduction \n, \limbs
    finish \name, \n, 1
.endm

.macro multiplications reduction, n, limbs:vararg
    quadratic ec_x86_mul_\reduction\()_\n, product, \reduction, \n, \limbs
    quadratic ec_x86_square_\reduction\()_\n, square, \reduction, \n, \limbs
.endm

.macro width n, limbs:vararg
    linear ec_x86_add_\n, sum, \n, \limbs
    linear ec_x86_sub_\n, difference, \n, \limbs
    linear ec_x86_halve_\n, half, \n, \limbs
    multiplications montgomery, \n, \limbs
    multiplications fold, \n, \limbs
.endm

.text
width 4, %r8, %r9, %r10, %r11
width 6, %r8, %r9, %r10, %r11, %r12, %r13
width 8, %r8, %r9, %r10, %r11, %r12, %r13, %r14, %r15
multiplications sm2, 4, %r8, %r9, %r10, %r11

#endif

.section .note.GNU-stack, "", %progbits
