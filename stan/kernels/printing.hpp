// CmdStan writes its draws through printf, which can take longer than making them. This gives
// every stream std::to_chars in its place: the same text, several times sooner.
#ifndef FLUSTAN_PRINTING_HPP
#define FLUSTAN_PRINTING_HPP

#include <algorithm>
#include <charconv>
#include <ios>
#include <locale>

#ifdef __cpp_lib_to_chars
namespace flustan {

class Printer : public std::num_put<char> {
  iter_type do_put(iter_type out, std::ios_base& stream, char fill, double x) const override {
    const auto special = stream.floatfield | stream.showpoint | stream.showpos | stream.uppercase;
    if (stream.width() || stream.flags() & special || stream.precision() > 20)
      return std::num_put<char>::do_put(out, stream, fill, x);
    char text[32];
    const auto written =
        std::to_chars(text, std::end(text), x, std::chars_format::general, stream.precision());
    return std::copy(text, written.ptr, out);
  }
};

const std::locale locale_before = std::locale::global(std::locale(std::locale(), new Printer));

}  // namespace flustan
#endif

#endif
