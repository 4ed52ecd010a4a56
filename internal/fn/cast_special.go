package fn

import (
	"math"

	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// specialCasts are the casts between scalars that follow from no general rule.
var specialCasts = map[[2]types.Kind]struct {
	how Coercion
	Func
}{
	{types.KindBool, types.KindInt4}: {Explicit, Func{Eval: identity, Total: true}},
	{types.KindInt4, types.KindBool}: {Explicit, Func{Eval: wordMap(integerToBool), Total: true}},
	{types.KindChar, types.KindInt4}: {Explicit, Func{Eval: toWord(charToInteger), Total: true}},
	{types.KindInt4, types.KindChar}: {Explicit, Func{Eval: toBytes(integerToChar)}},

	{types.KindJSON, types.KindJSONB}: {Assignment, Func{Eval: parseText}},
	{types.KindJSONB, types.KindJSON}: {Assignment, Func{Eval: identity, Total: true}},
	{types.KindJSONB, types.KindBool}: {Explicit, Func{Eval: toWord(jsonbToBool)}},

	{types.KindDate, types.KindTimestamp}:        {Implicit, Func{Eval: wordMap(datetime.Midnight)}},
	{types.KindDate, types.KindTimestamptz}:      {Implicit, zoneCast(startOfDay)},
	{types.KindTime, types.KindInterval}:         {Implicit, Func{Eval: toBytes(timeToInterval), Total: true}},
	{types.KindInterval, types.KindTime}:         {Assignment, Func{Eval: toWord(intervalToTime), Total: true}},
	{types.KindTimestamp, types.KindDate}:        {Assignment, Func{Eval: timestampToDate, Total: true}},
	{types.KindTimestamp, types.KindTime}:        {Assignment, Func{Eval: timestampToTime, Total: true}},
	{types.KindTimestamptz, types.KindDate}:      {Assignment, inZone(timestampToDate)},
	{types.KindTimestamptz, types.KindTime}:      {Assignment, inZone(timestampToTime)},
	{types.KindTimestamp, types.KindTimestamptz}: {Implicit, zoneCast(datetime.Zone.ToInstant)},
	{types.KindTimestamptz, types.KindTimestamp}: {Assignment, zoneCast(datetime.Zone.ToWall)},
}

func integerToBool(x int64) (int64, error) { return types.BoolWord(x != 0), nil }

func charToInteger(args []*vec.Vector, i int) (int64, error) {
	if b := args[0].Bytes(i); len(b) > 0 {
		return int64(int8(b[0])), nil
	}
	return 0, nil
}

func integerToChar(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	switch x := args[0].Words[i]; {
	case x < math.MinInt8 || x > math.MaxInt8:
		return nil, outOfRange(types.Char)
	case x != 0:
		return append(dst, byte(x)), nil
	}
	return dst, nil
}

func jsonbToBool(args []*vec.Vector, i int) (int64, error) {
	if s := args[0].Str(i); s != "true" && s != "false" {
		return 0, wrongJSONKind(s, types.Bool)
	}
	return types.BoolWord(args[0].Str(i) == "true"), nil
}

var jsonbToNumeric = toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	out, err := decimal.Parse(dst, args[0].Str(i))
	if err != nil {
		return nil, wrongJSONKind(args[0].Str(i), types.Numeric)
	}
	return out, nil
})

func wrongJSONKind(document string, to types.Type) error {
	kinds := map[byte]string{'{': "object", '[': "array", '"': "string", 'n': "null", 't': "boolean", 'f': "boolean"}
	kind, ok := kinds[document[0]]
	if !ok {
		kind = "numeric"
	}
	return sqlerr.New(sqlerr.InvalidParameter, "cannot cast jsonb %s to type %s", kind, to)
}

// zoneCast makes a cast of a function that needs the connection's zone.
func zoneCast(f func(zone datetime.Zone, x int64) (int64, error)) Func {
	eval := func(env *Env, n int, args []*vec.Vector, out *vec.Vector) (err error) {
		words, zone := out.Resize(n), env.zone()
		for i, x := range args[0].Words[:n] {
			if words[i], err = f(zone, x); err != nil {
				return err
			}
		}
		return nil
	}
	return Func{Eval: eval, Volatility: Stable}
}

func startOfDay(zone datetime.Zone, date int64) (int64, error) {
	wall, err := datetime.Midnight(date)
	if err != nil {
		return 0, err
	}
	return zone.ToInstant(wall)
}

func timeToInterval(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
	return types.Span{Micros: args[0].Words[i]}.Append(dst), nil
}

func intervalToTime(args []*vec.Vector, i int) (int64, error) {
	return datetime.AddToTime(0, types.SpanOf(args[0].Bytes(i)).Micros), nil
}

// zoneFor returns the zone in which a timestamp of either kind is read.
func zoneFor(env *Env, t types.Type) datetime.Zone {
	if t.Kind == types.KindTimestamptz {
		return env.zone()
	}
	return datetime.Zone{}
}

func inZone(eval Kernel) Func { return Func{Eval: eval, Total: true, Volatility: Stable} }

func timestampToDate(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	zoneFor(env, args[0].Type).Dates(out.Resize(n), args[0].Words[:n])
	return nil
}

func timestampToTime(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	words, zone := out.Resize(n), zoneFor(env, args[0].Type)
	for i, t := range args[0].Words[:n] {
		if datetime.IsFinite(t) {
			_, words[i] = datetime.Split(zone.Wall(t))
		} else {
			out.SetNull(i)
		}
	}
	return nil
}
