package fn

import (
	"bytes"
	"strconv"
	"time"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func (env *Env) location() *time.Location {
	if env == nil {
		return nil
	}
	return env.Zone
}

func (env *Env) zone() datetime.Zone { return datetime.ZoneOf(env.location()) }

// textVolatility says whether reading t's text may depend on the zone or the time.
func textVolatility(t types.Type) Volatility {
	if types.KindDate <= t.Kind && t.Kind <= types.KindTimestamptz || t.Kind == types.KindRecord {
		return Stable
	}
	return Immutable
}

func convertToString(from, to types.Type) Func {
	f := Func{Eval: printText(from), Total: true}
	switch {
	case from == types.Bpchar:
		f.Eval = trimPadding
	case isString(from) || from == types.Unknown:
		f.Eval = identity
	case from.IsInteger():
		f.Eval = integerToText
	case from == types.Bool && to != types.Name:
		f.Eval = toBytes(func(_ *Env, dst []byte, args []*vec.Vector, i int) ([]byte, error) {
			return strconv.AppendBool(dst, args[0].Words[i] != 0), nil
		})
	case from.Kind == types.KindTimestamptz || from.Kind == types.KindRecord:
		f.Volatility = Stable
	}
	return f
}

func trimPadding(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	words := out.Resize(n)
	out.ShareHeap(args[0].Heap, args[0].Frozen)
	for i, word := range args[0].Words[:n] {
		b := args[0].Bytes(i)
		words[i] = word - int64(len(b)-len(bytes.TrimRight(b, " "))) // a reference ends with the length
	}
	return nil
}

func integerToText(_ *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	words := out.Resize(n)
	heap := vec.Grow(out.Heap, 8*n)
	for i, x := range args[0].Words[:n] {
		start := len(heap)
		heap = strconv.AppendInt(heap, x, 10)
		words[i] = vec.Ref(start, len(heap)-start)
	}
	out.Heap = heap
	return nil
}

func printText(from types.Type) Kernel {
	return func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
		encode := codec.TextEncoder(from, env.location())
		for i := range n {
			if err := endValue(env, out, encode(out.Heap, args[0], i)); err != nil {
				return err
			}
		}
		return nil
	}
}

func parseText(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
	parser := datetime.Parser{Zone: env.zone()}
	if env != nil {
		parser.Now = env.Now
	}
	for i := range n {
		if err := codec.AppendParsedWith(out, args[0].Str(i), parser); err != nil {
			return err
		}
		if err := checkGrowth(env, out, 0); err != nil {
			return err
		}
	}
	return nil
}
