package fn

import (
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineGenerators) }

func defineGenerators(r *registry) {
	text, integer := types.Text, types.Int4
	for _, t := range integerTypes[1:] {
		r.generator("generate_series", t, integerSeries, t, t)
		r.generator("generate_series", t, integerSeries, t, t, t)
	}
	r.generator("posint", types.Int8, func(_ *Env, args []*vec.Vector, row int, out *Rows) error {
		return yieldIntegers(1, args[0].Words[row], 1, out)
	}, types.Int8)
	r.genericGenerator("unnest", anyElement, bindUnnest, anyArray)
	r.genericGenerator("generate_subscripts", integer, bindSubscripts, anyArray, integer)
	r.genericGenerator("generate_subscripts", integer, bindSubscripts, anyArray, integer, types.Bool)
	r.generator("string_to_table", text, stringToTable, text, text).seesNulls()
	r.generator("string_to_table", text, stringToTable, text, text, text).seesNulls()
}

func integerSeries(_ *Env, args []*vec.Vector, row int, out *Rows) error {
	step := int64(1)
	if len(args) > 2 {
		step = args[2].Words[row]
	}
	if step == 0 {
		return sqlerr.New(sqlerr.InvalidParameter, "step size cannot equal zero")
	}
	return yieldIntegers(args[0].Words[row], args[1].Words[row], step, out)
}

func yieldIntegers(first, last, step int64, out *Rows) error {
	distance := uint64(last - first)
	if step < 0 {
		distance = -distance
	}
	if first != last && first < last != (step > 0) {
		return nil
	}
	for x, steps := first, distance/magnitudeOf(step); ; x, steps = x+step, steps-1 {
		out.Cols[0].AppendWord(x)
		if err := out.Next(); err != nil || steps == 0 {
			return err
		}
	}
}

func bindUnnest(_ []types.Type, elem types.Type) *Generator {
	generate := func(_ *Env, args []*vec.Vector, row int, out *Rows) (err error) {
		for list := args[0].Bytes(row); len(list) > 0 && err == nil; err = out.Next() {
			var v types.Value
			v, list = types.NextElement(elem, list)
			out.Cols[0].Append(v)
		}
		return err
	}
	return &Generator{Columns: []types.Column{{Name: "unnest", Type: elem}}, Generate: generate}
}

func bindSubscripts(argTypes []types.Type, column types.Type) *Generator {
	first := lowerBound(argTypes[0])
	generate := func(_ *Env, args []*vec.Vector, row int, out *Rows) error {
		switch last := first + countElements(args[0].Bytes(row)) - 1; {
		case args[1].Words[row] != 1:
			return nil
		case len(args) > 2 && args[2].Words[row] != 0:
			return yieldIntegers(last, first, -1, out)
		default:
			return yieldIntegers(first, last, 1, out)
		}
	}
	return &Generator{Columns: []types.Column{{Name: "generate_subscripts", Type: column}}, Generate: generate}
}

func stringToTable(_ *Env, args []*vec.Vector, row int, out *Rows) error {
	for field := range splitString(args, row) {
		out.Cols[0].Append(field)
		if err := out.Next(); err != nil {
			return err
		}
	}
	return nil
}
