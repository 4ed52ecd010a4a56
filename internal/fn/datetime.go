package fn

import (
	"context"
	"math"
	"time"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() {
	define(defineClock)
	define(defineCalendar)
	define(defineDatetimeMakers)
}

func defineClock(r *registry) {
	for _, name := range []string{"now", "transaction_timestamp", "current_timestamp"} {
		r.add(name, types.Timestamptz, sameWord(func(env *Env) int64 { return env.Now })).stable().total()
	}
	r.add("statement_timestamp", types.Timestamptz, sameWord(func(env *Env) int64 {
		return max(env.StatementStart, env.Now)
	})).stable().total()
	r.add("current_date", types.Date, sameWord(today)).stable().total()
	r.add("localtimestamp", types.Timestamp, sameWord(wallNow)).stable().total()
	r.add("localtime", types.Time, sameWord(func(env *Env) int64 {
		_, clock := datetime.Split(wallNow(env))
		return clock
	})).stable().total()
	r.add("clock_timestamp", types.Timestamptz, toWord(func([]*vec.Vector, int) (int64, error) {
		return time.Now().UnixMicro(), nil
	})).volatile().total()
	r.add("timeofday", types.Text, toBytes(func(env *Env, dst []byte, _ []*vec.Vector, _ int) ([]byte, error) {
		const layout = "Dy Mon DD HH24:MI:SS.US YYYY TZ"
		return datetime.NewTemplate(layout).AppendTimestamptz(dst, time.Now().UnixMicro(), env.zone()), nil
	})).volatile().total()
	r.add("pg_sleep", types.Void, toBytes(func(env *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
		return dst, sleep(env, args[0].Floats()[i])
	}), types.Float8).volatile()
}

func sameWord(word func(env *Env) int64) Kernel {
	return func(env *Env, n int, _ []*vec.Vector, out *vec.Vector) error {
		out.Repeat(types.IntValue(word(env)), n)
		return nil
	}
}

func wallNow(env *Env) int64 { return env.zone().Wall(env.Now) }

func today(env *Env) int64 {
	date, _ := datetime.Split(wallNow(env))
	return date
}

func sleep(env *Env, seconds float64) error {
	if !(seconds > 0) {
		return nil
	}
	const longest = math.MaxInt64 / time.Second
	length := time.Duration(min(seconds, float64(longest)) * float64(time.Second))
	ctx, cancel := context.WithTimeout(env.Task.Context, length)
	defer cancel()
	<-ctx.Done()
	return env.Task.Err()
}

func defineCalendar(r *registry) {
	stamp, instant, span := types.Timestamp, types.Timestamptz, types.Interval
	for _, t := range timestampTypes {
		zoned(r.add("age", span, age, t, t))
		r.add("age", span, age, t).stable()
		r.add("date_bin", t, toWord(func(args []*vec.Vector, i int) (int64, error) {
			return datetime.Bin(spanAt(args[0], i), args[1].Words[i], args[2].Words[i])
		}), span, t, t)
		zoned(r.generator("generate_series", t, timestampSeries, t, t, span))
		defineOverlaps(r, t, moveTimestamp(datetime.Add))
	}
	defineOverlaps(r, types.Time, moveTime(1))
	for _, t := range []types.Type{types.Date, stamp, instant, span} {
		r.add("isfinite", types.Bool, wordMap(func(x int64) (int64, error) {
			return types.BoolWord(t == span || datetime.IsFinite(x)), nil
		}), t).total()
	}
	r.add("justify_hours", span, spanMap(datetime.JustifyHours), span)
	r.add("justify_days", span, spanMap(datetime.JustifyDays), span)
	r.add("justify_interval", span, spanMap(datetime.Justify), span)
	for _, zone := range []types.Type{types.Text, span} {
		r.add("timezone", stamp, byRuns(0, atTimeZone(datetime.Zone.ToWall)), zone, instant)
		r.add("timezone", instant, byRuns(0, atTimeZone(datetime.Zone.ToInstant)), zone, stamp)
	}
}

// age with one argument counts to the start of today.
func age(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	zone, since := zoneFor(env, args[0].Type), args[len(args)-1].Words[:n]
	for i, t := range since {
		until := args[0].Words[i]
		if len(args) == 1 {
			until = zone.Instant(today(env) * types.MicrosPerDay)
		}
		s, err := datetime.Age(until, t, zone)
		if err != nil {
			return err
		}
		out.EndValue(s.Append(out.Heap))
	}
	return nil
}

func atTimeZone(convert func(datetime.Zone, int64) (int64, error)) Kernel {
	return func(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		zone, err := zoneArgument(args[0])
		words := out.Resize(n)
		for i := 0; i < n && err == nil; i++ {
			words[i], err = convert(zone, args[1].Words[i])
		}
		return err
	}
}

// zoneArgument reads the first row: a zone's name, or its offset as an interval.
func zoneArgument(arg *vec.Vector) (datetime.Zone, error) {
	if arg.Type.Kind != types.KindInterval {
		return datetime.FindZone(arg.Str(0))
	}
	s, fault := spanAt(arg, 0), "must not include months or days"
	if s.Months == 0 && s.Days == 0 {
		if days := s.Micros / types.MicrosPerDay; -7 < days && days < 7 {
			return datetime.FixedZone(s.Micros - s.Micros%datetime.MicrosPerSecond), nil
		}
		fault = "is out of range"
	}
	return datetime.Zone{}, sqlerr.New(sqlerr.InvalidParameter, `interval time zone "%s" %s`,
		datetime.AppendInterval(nil, s), fault)
}

func timestampSeries(env *Env, args []*vec.Vector, row int, out *Rows) (err error) {
	zone, stop, step := zoneFor(env, args[0].Type), args[1].Words[row], spanAt(args[2], row)
	direction := types.CompareBytes(types.Interval, args[2].Bytes(row), types.Span{}.Append(nil))
	if direction == 0 {
		return errNoStep
	}
	for t := args[0].Words[row]; t == stop || t < stop == (direction > 0); {
		out.Cols[0].AppendWord(t)
		if err = out.Next(); err != nil {
			return err
		}
		if t, err = datetime.Add(t, step, zone); err != nil {
			return err
		}
	}
	return nil
}

// defineOverlaps defines (start, end) OVERLAPS (start, end), where either end may be a length that add applies.
func defineOverlaps(r *registry, t types.Type, add Kernel) {
	plus := &Func{Args: []types.Type{t, types.Interval}, Result: t, Eval: add}
	eval := perRow(func(env *Env, args []*vec.Vector, i int, out *vec.Vector) (err error) {
		var points [4]types.Value
		for p, arg := range args {
			if points[p] = arg.Value(i); arg.Type.Kind == types.KindInterval {
				if points[p], err = plus.Call(env, points[p-1], points[p]); err != nil {
					return err
				}
			}
		}
		out.Append(overlaps(t, points[0], points[1], points[2], points[3]))
		return nil
	})
	for _, first := range []types.Type{t, types.Interval} {
		for _, second := range []types.Type{t, types.Interval} {
			zoned(r.add("overlaps", types.Bool, eval, t, first, t, second)).seesNulls()
		}
	}
}

// overlaps is null only if the answer depends on an end that is null.
func overlaps(t types.Type, startA, endA, startB, endB types.Value) types.Value {
	if types.Compare(t, startA, endA) > 0 { // nulls go last
		startA, endA = endA, startA
	}
	if types.Compare(t, startB, endB) > 0 {
		startB, endB = endB, startB
	}
	if types.Compare(t, startA, startB) > 0 {
		startA, endA, startB, endB = startB, endB, startA, endA
	}
	switch {
	case startB.Null || endA.Null:
		return types.Null
	case startA.Word < startB.Word && startB.Word < endA.Word:
		return types.BoolValue(true)
	case endB.Null:
		return types.Null
	}
	return types.BoolValue(startA.Word == startB.Word)
}

func defineDatetimeMakers(r *registry) {
	whole, seconds := types.Int4, types.Float8
	r.add("make_date", types.Date, toWord(func(args []*vec.Vector, i int) (int64, error) {
		return datetime.MakeDate(args[0].Words[i], args[1].Words[i], args[2].Words[i])
	}), whole, whole, whole).named("year", "month", "day")
	r.add("make_time", types.Time, toWord(func(args []*vec.Vector, i int) (int64, error) {
		return datetime.MakeTime(args[0].Words[i], args[1].Words[i], args[2].Floats()[i])
	}), whole, whole, seconds).named("hour", "min", "sec")

	names := []string{"year", "month", "mday", "hour", "min", "sec", "timezone"}
	params := []types.Type{whole, whole, whole, whole, whole, seconds, types.Text}
	r.add("make_timestamp", types.Timestamp, makeTimestamp, params[:6]...).named(names[:6]...)
	r.add("make_timestamptz", types.Timestamptz, makeTimestamp, params[:6]...).named(names[:6]...).stable()
	r.add("make_timestamptz", types.Timestamptz, byRuns(6, makeTimestamp), params...).named(names...)

	r.add("make_interval", types.Interval, toSpan(func(args []*vec.Vector, i int) (types.Span, error) {
		return datetime.MakeInterval(args[0].Words[i], args[1].Words[i], args[2].Words[i], args[3].Words[i],
			args[4].Words[i], args[5].Words[i], args[6].Floats()[i])
	}), whole, whole, whole, whole, whole, whole, seconds).
		named("years", "months", "weeks", "days", "hours", "mins", "secs").defaults(make([]types.Value, 7)...)
	r.add("to_timestamp", types.Timestamptz, wordMap(func(word int64) (int64, error) {
		return datetime.FromUnix(types.WordFloat(word))
	}), seconds)
}

func makeTimestamp(env *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
	words, zone := out.Resize(n), zoneFor(env, out.Type)
	if len(args) > 6 {
		zone, err = datetime.FindZoneOrOffset(args[6].Str(0))
	}
	for i := 0; i < n && err == nil; i++ {
		words[i], err = datetime.MakeTimestamp(args[0].Words[i], args[1].Words[i], args[2].Words[i], args[3].Words[i],
			args[4].Words[i], args[5].Floats()[i], zone)
	}
	return err
}
