/* The C interface of the packages. Each function jumps to the backend's with its arguments untouched,
 * since those of MPI's types differ between MPIs. FUNCTIONS lists the names. */
    .irp name, FUNCTIONS
    .data
    .balign 8
/* The address once it is known, and the name. */
entry_\name:
    .quad 0
    .asciz "\name"
    .text
    .globl \name
    .type \name, @function
\name:
    lea entry_\name(%rip), %r11
    cmpq $0, (%r11)
    je look_up
    jmp *(%r11)
    .endr

/* Keeps all registers that can hold arguments. Seven pushes leave the stack aligned. */
look_up:
    .irp register, rdi, rsi, rdx, rcx, r8, r9, r11
    push %\register
    .endr
    sub $64, %rsp
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7
    movq %xmm\number, 8 * \number(%rsp)
    .endr
    lea 8(%r11), %rdi
    call backend_function
    .irp number, 0, 1, 2, 3, 4, 5, 6, 7
    movq 8 * \number(%rsp), %xmm\number
    .endr
    add $64, %rsp
    .irp register, r11, r9, r8, rcx, rdx, rsi, rdi
    pop %\register
    .endr
    mov %rax, (%r11)
    jmp *%rax

    .section .note.GNU-stack, "", @progbits
