package fn

import (
	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineDatetimeOperators) }

func defineDatetimeOperators(r *registry) {
	date, clock, stamp, span := types.Date, types.Time, types.Timestamp, types.Interval
	commutes := func(name string, result types.Type, eval Kernel, left, right types.Type) {
		zoned(r.add(name, result, eval, left, right))
		zoned(r.add(name, result, swapArguments(eval), right, left))
	}
	commutes("+", date, wordZip(addDays), date, types.Int4)
	commutes("+", stamp, wordZip(dateAtTime), date, clock)
	commutes("+", clock, moveTime(1), clock, span)
	r.add("-", date, wordZip(func(x, days int64) (int64, error) { return addDays(x, -days) }), date, types.Int4)
	r.add("-", types.Int4, wordZip(daysBetween), date, date)
	r.add("-", clock, moveTime(-1), clock, span).total()
	r.add("-", span, toSpan(func(args []*vec.Vector, i int) (types.Span, error) {
		return types.Span{Micros: args[0].Words[i] - args[1].Words[i]}, nil
	}), clock, clock).total()

	commutes("+", stamp, moveTimestamp(datetime.Add), date, span)
	r.add("-", stamp, moveTimestamp(datetime.Subtract), date, span)
	for _, t := range timestampTypes {
		commutes("+", t, moveTimestamp(datetime.Add), t, span)
		zoned(r.add("-", t, moveTimestamp(datetime.Subtract), t, span))
		r.add("-", span, toSpan(func(args []*vec.Vector, i int) (types.Span, error) {
			return datetime.Difference(args[0].Words[i], args[1].Words[i])
		}), t, t)
	}

	r.add("+", span, spanZip(datetime.AddIntervals), span, span)
	r.add("-", span, spanZip(datetime.SubtractIntervals), span, span)
	r.add("-", span, spanMap(func(s types.Span) (types.Span, error) {
		return datetime.SubtractIntervals(types.Span{}, s)
	}), span)
	commutes("*", span, scaleSpan(datetime.MultiplyInterval), span, types.Float8)
	r.add("/", span, scaleSpan(datetime.DivideInterval), span, types.Float8)
}

var timestampTypes = []types.Type{types.Timestamp, types.Timestamptz}

// zoned marks a function as stable if it takes a timestamptz, which it reads in the connection's zone.
func zoned(o *overload) *overload {
	for _, t := range o.params {
		if t == types.Timestamptz {
			o.stable()
		}
	}
	return o
}

func swapArguments(eval Kernel) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		return eval(env, n, []*vec.Vector{args[1], args[0]}, out)
	}
}

func spanAt(v *vec.Vector, i int) types.Span { return types.SpanOf(v.Bytes(i)) }

// toSpan makes a kernel of a function that returns row i's result as an interval.
func toSpan(row func(args []*vec.Vector, i int) (types.Span, error)) Kernel {
	return toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		s, err := row(args, i)
		return s.Append(dst), err
	})
}

func spanMap(f func(types.Span) (types.Span, error)) Kernel {
	return toSpan(func(args []*vec.Vector, i int) (types.Span, error) { return f(spanAt(args[0], i)) })
}

func spanZip(f func(a, b types.Span) (types.Span, error)) Kernel {
	return toSpan(func(args []*vec.Vector, i int) (types.Span, error) {
		return f(spanAt(args[0], i), spanAt(args[1], i))
	})
}

func scaleSpan(f func(types.Span, float64) (types.Span, error)) Kernel {
	return toSpan(func(args []*vec.Vector, i int) (types.Span, error) {
		return f(spanAt(args[0], i), args[1].Floats()[i])
	})
}

func addDays(date, days int64) (int64, error) {
	if !datetime.IsFinite(date) {
		return date, nil
	}
	return datetime.CheckDate(date + days)
}

func daysBetween(a, b int64) (int64, error) {
	if !datetime.IsFinite(a) || !datetime.IsFinite(b) {
		return 0, sqlerr.New(sqlerr.DatetimeOverflow, "cannot subtract infinite dates")
	}
	return a - b, nil
}

func dateAtTime(date, clock int64) (int64, error) {
	midnight, err := datetime.Midnight(date)
	if err != nil {
		return 0, err
	}
	return datetime.Add(midnight, types.Span{Micros: clock}, datetime.Zone{})
}

func moveTime(sign int64) Kernel {
	return toWord(func(args []*vec.Vector, i int) (int64, error) {
		return datetime.AddToTime(args[0].Words[i], sign*(spanAt(args[1], i).Micros%types.MicrosPerDay)), nil
	})
}

// moveTimestamp makes the kernel that moves a date or either kind of timestamp by an interval.
func moveTimestamp(move func(int64, types.Span, datetime.Zone) (int64, error)) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		words, zone, isDate := out.Resize(n), zoneFor(env, args[0].Type), args[0].Type.Kind == types.KindDate
		for i, t := range args[0].Words[:n] {
			if isDate {
				if t, err = datetime.Midnight(t); err != nil {
					return err
				}
			}
			if words[i], err = move(t, spanAt(args[1], i), zone); err != nil {
				return err
			}
		}
		return nil
	}
}
