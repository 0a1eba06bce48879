// Words that cannot be names.

const words = (text: string): string[] => text.trim().split(/\s+/);

/** Those of C11 and GNU C, and the macros that every generated header sees. */
export const C_KEYWORDS = new Set(
  words(`auto break case char const continue default do double else enum extern float for goto if inline int
    long register restrict return short signed sizeof static struct switch typedef union unsigned void volatile
    while _Alignas _Alignof _Atomic _Bool _Complex _Generic _Imaginary _Noreturn _Static_assert _Thread_local
    asm typeof bool true false NULL`),
);

export const CPP98_KEYWORDS = new Set(
  words(`and and_eq bitand bitor catch class compl const_cast delete dynamic_cast explicit friend mutable
    namespace new not not_eq operator or or_eq private protected public reinterpret_cast static_cast template
    this throw try typeid typename using virtual wchar_t xor xor_eq`),
);

/** With those of later C and C++, and the macros of common compilers and libraries. */
export const ALL_KEYWORDS = new Set([
  ...C_KEYWORDS,
  ...CPP98_KEYWORDS,
  ...words(`alignas alignof char8_t char16_t char32_t co_await co_return co_yield concept consteval constexpr
    constinit decltype export noexcept nullptr requires static_assert thread_local typeof_unqual errno linux unix`),
]);
