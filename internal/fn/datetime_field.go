package fn

import (
	"math"
	"math/bits"
	"strings"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineDatetimeFields) }

func defineDatetimeFields(r *registry) {
	for _, t := range []types.Type{types.Date, types.Time, types.Timestamp, types.Timestamptz, types.Interval} {
		zoned(r.add("extract", types.Numeric, byUnit(extractField), types.Text, t))
		zoned(r.add("date_part", types.Float8, byUnit(extractField), types.Text, t))
	}
	for _, t := range timestampTypes {
		zoned(r.add("date_trunc", t, byUnit(truncateTimestamps), types.Text, t))
	}
	r.add("date_trunc", types.Timestamptz, byRuns(2, byUnit(truncateTimestamps)),
		types.Text, types.Timestamptz, types.Text)
	r.add("date_trunc", types.Interval, byUnit(truncateIntervals), types.Text, types.Interval)
}

// byRuns makes a kernel of one that needs a text argument, such as a unit or a zone, to be the same in all its rows.
// It is almost always a constant, and then there is just one run.
func byRuns(arg int, uniform Kernel) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		if args[arg].Const || n == 1 {
			return uniform(env, n, args, out)
		}
		var run vec.Batch
		part := vec.New(out.Type)
		for from, to := 0, 0; from < n; from = to {
			for to < n && args[arg].Str(to) == args[arg].Str(from) {
				to++
			}
			run.View(&vec.Batch{Cols: args}, from, to)
			part.Reset()
			if err := uniform(env, to-from, run.Cols, part); err != nil {
				return err
			}
			out.AppendVector(part)
		}
		return nil
	}
}

// unitCall is a call of date_trunc, extract or date_part on rows that share a unit.
type unitCall struct {
	unit    datetime.Unit
	name    string     // the unit as it was written
	source  types.Type // as errors name it
	zone    datetime.Zone
	words   []int64
	in, out *vec.Vector
}

func byUnit(eval func(c unitCall) error) Kernel {
	return byRuns(0, func(env *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		in := args[1]
		c := unitCall{name: args[0].Str(0), source: in.Type.Base(), zone: zoneFor(env, in.Type), in: in, out: out}
		if c.words = in.Words[:n]; c.source == types.Date && out.Type.IsFloat() {
			c.source = types.Timestamp // date_part reads a date as its midnight
		}
		if len(args) > 2 {
			if c.zone, err = datetime.FindZone(args[2].Str(0)); err != nil {
				return err
			}
		}
		if c.unit = datetime.UnitNamed(c.name); c.unit == datetime.NoUnit {
			return c.unrecognized()
		}
		return eval(c)
	})
}

func (c unitCall) unrecognized() error {
	return sqlerr.New(sqlerr.InvalidParameter, `unit "%s" not recognized for type %s`, strings.ToLower(c.name), c.source)
}

func (c unitCall) unsupported() error {
	return sqlerr.New(sqlerr.FeatureNotSupported, `unit "%s" not supported for type %s`, strings.ToLower(c.name), c.source)
}

func (c unitCall) checkTruncation() error {
	switch {
	case c.unit >= datetime.DayOfWeek:
		return c.unrecognized()
	case c.unit > datetime.Millennium || c.unit == datetime.Week && c.source == types.Interval:
		return c.unsupported()
	}
	return nil
}

func truncateTimestamps(c unitCall) error {
	if err := c.checkTruncation(); err != nil {
		return err
	}
	return datetime.Truncate(c.out.Resize(len(c.words)), c.words, c.unit, c.zone)
}

func truncateIntervals(c unitCall) error {
	if err := c.checkTruncation(); err != nil {
		return err
	}
	for i := range c.words {
		c.out.EndValue(datetime.TruncateInterval(spanAt(c.in, i), c.unit).Append(c.out.Heap))
	}
	return nil
}

// extractField first computes each row's field as an integer with some decimal places, and then gives all of them the
// result's type.
func extractField(c unitCall) error {
	switch {
	case c.source == types.Interval && c.unit == datetime.Epoch:
		c.intervalEpochs()
		return nil
	case c.unit == datetime.Julian && (c.in.Type.Kind == types.KindTimestamp || c.source == types.Timestamptz):
		return c.julianDays()
	}
	fields := c.out.Resize(len(c.words))
	scale, ok := c.scaledFields(fields)
	if !ok {
		return c.unsupported()
	}
	if c.out.Type.IsFloat() {
		fieldsToFloats(fields, scale, c.unit == datetime.Epoch)
	} else {
		coefficientsToNumerics(c.out, scale)
	}
	for i, word := range c.words {
		if !datetime.IsFinite(word) { // never a time, or a reference to an interval
			c.out.Set(i, c.infiniteField(word))
		}
	}
	return nil
}

// scaledFields leaves rubbish in the rows that are infinite.
func (c unitCall) scaledFields(fields []int64) (scale int, ok bool) {
	ofClock, scale := datetime.ClockField(c.unit)
	ofDate, ofSpan, ofOffset := datetime.DateField(c.unit), datetime.SpanField(c.unit), datetime.OffsetField(c.unit)
	kind := c.in.Type.Kind
	isTimestamp := kind == types.KindTimestamp || kind == types.KindTimestamptz
	switch {
	case isTimestamp && c.unit == datetime.Epoch:
		copy(fields, c.words)
	case isTimestamp && ofDate != nil:
		c.zone.Dates(fields, c.words)
		datetime.ExtractFromDates(fields, c.unit)
	case isTimestamp && ofClock != nil:
		for i, t := range c.words {
			_, clock := datetime.Split(c.zone.Wall(t))
			fields[i] = ofClock(clock)
		}
	case kind == types.KindDate && ofDate != nil:
		scale = 0
		copy(fields, c.words)
		datetime.ExtractFromDates(fields, c.unit)
	case kind == types.KindDate && c.source != types.Date && ofClock != nil:
		clear(fields)
	case kind == types.KindTime && ofClock != nil:
		c.fill(fields, ofClock)
	case kind == types.KindTimestamptz && ofOffset != nil:
		c.fill(fields, func(t int64) int64 { return ofOffset(c.zone.Offset(t)) })
	case kind == types.KindInterval && ofClock != nil:
		c.fill(fields, func(ref int64) int64 { return ofClock(types.SpanOf(vec.Deref(c.in.Heap, ref)).Micros) })
	case kind == types.KindInterval && ofSpan != nil:
		c.fill(fields, func(ref int64) int64 { return ofSpan(types.SpanOf(vec.Deref(c.in.Heap, ref))) })
	default:
		return 0, false
	}
	return scale, true
}

func (c unitCall) fill(fields []int64, field func(word int64) int64) {
	for i, word := range c.words {
		fields[i] = field(word)
	}
}

// fieldsToFloats adds the fraction of a second to the whole seconds, except in an epoch, because PostgreSQL's last
// digit comes out so.
func fieldsToFloats(fields []int64, scale int, epoch bool) {
	unit := math.Pow10(scale)
	for i, x := range fields {
		if scale == 0 || epoch {
			fields[i] = types.FloatWord(float64(x) / unit)
		} else {
			fraction := x % datetime.MicrosPerSecond
			fields[i] = types.FloatWord(float64(x-fraction)/unit + float64(fraction)/unit)
		}
	}
}

func (c unitCall) infiniteField(word int64) types.Value {
	sign := int(word>>63 | 1)
	switch {
	case !c.unit.Grows():
		return types.Null
	case c.out.Type.IsFloat():
		return types.FloatValue(math.Inf(sign))
	}
	return types.Value{Bytes: decimal.AppendInf(nil, sign)}
}

// intervalEpochs needs more than a word for its microseconds.
func (c unitCall) intervalEpochs() {
	secondsOf := datetime.SpanField(datetime.Epoch)
	for i := range c.words {
		s := spanAt(c.in, i)
		seconds := secondsOf(s)
		if c.out.Type.IsFloat() {
			c.out.AppendWord(types.FloatWord(float64(s.Micros)/datetime.MicrosPerSecond + float64(seconds)))
			continue
		}
		high, low := bits.Mul64(uint64(seconds), datetime.MicrosPerSecond)
		low, carry := bits.Add64(low, uint64(s.Micros), 0)
		signs := seconds>>63*datetime.MicrosPerSecond + s.Micros>>63
		c.out.EndValue(decimal.AppendWide(c.out.Heap, int64(high+carry)+signs, low, 6))
	}
}

func (c unitCall) julianDays() error {
	dayOf, wholeDay := datetime.DateField(datetime.Julian), decimal.AppendInt(nil, types.MicrosPerDay)
	for _, t := range c.words {
		switch date, clock := datetime.Split(c.zone.Wall(t)); {
		case !datetime.IsFinite(t):
			c.out.Append(c.infiniteField(t))
		case c.out.Type.IsFloat():
			c.out.AppendWord(types.FloatWord(float64(dayOf(date)) + float64(clock)/types.MicrosPerDay))
		default:
			fraction, _ := decimal.Div(nil, decimal.AppendInt(nil, clock), wholeDay) // the divisor is not zero
			heap, err := decimal.Add(c.out.Heap, decimal.AppendInt(nil, dayOf(date)), fraction)
			if err != nil {
				return err
			}
			c.out.EndValue(heap)
		}
	}
	return nil
}
