// Sums and products that know their own derivatives, so that equations are written only forwards.
//
// An adjoint is the derivative of the log density with respect to something. `term.pull(adjoint)`
// passes a term's adjoint on to the variables that it was made from. The compiler resolves all of
// this into plain arithmetic.
#ifndef FLUSTAN_TERMS_HPP
#define FLUSTAN_TERMS_HPP

namespace flustan {

template <class Number, class Pull>
struct Term {
  Number value;
  Pull pull;
};

template <class Number, class Pull>
Term<Number, Pull> term(Number value, Pull pull) {
  return {value, pull};
}

// Values, and where their adjoints add up.
template <class Number>
struct Variables {
  const Number* values;
  Number* adjoints;

  auto operator[](int i) const {
    return term(values[i], [to = adjoints, i](Number adjoint) { to[i] += adjoint; });
  }
};

template <class Number, class A, class B>
auto operator+(Term<Number, A> a, Term<Number, B> b) {
  return term(a.value + b.value, [=](Number of) { a.pull(of), b.pull(of); });
}

template <class Number, class A, class B>
auto operator-(Term<Number, A> a, Term<Number, B> b) {
  return term(a.value - b.value, [=](Number of) { a.pull(of), b.pull(-of); });
}

template <class Number, class A, class B>
auto operator*(Term<Number, A> a, Term<Number, B> b) {
  return term(a.value * b.value, [=](Number of) { a.pull(of * b.value), b.pull(of * a.value); });
}

// Spares the derivative of something that is never estimated.
template <class Number, class Pull>
auto known(Term<Number, Pull> a) {
  return term(a.value, [](Number) {});
}

// A loop that is unrolled if its length is known when compiling.
template <class Visit>
void each_of(int count, Visit visit) {
  if (__builtin_constant_p(count)) {
#pragma GCC unroll 32
    for (int i = 0; i < count; ++i) visit(i);
  } else {
    for (int i = 0; i < count; ++i) visit(i);
  }
}

// each(0) + each(1) + ... + each(count - 1), for a count of at least 1.
template <class Each>
auto sum(int count, Each each) {
  auto value = each(0).value;
  for (int i = 1; i < count; ++i) value += each(i).value;
  return term(value, [=](decltype(value) of) {
    for (int i = 0; i < count; ++i) each(i).pull(of);
  });
}

}  // namespace flustan

#endif
