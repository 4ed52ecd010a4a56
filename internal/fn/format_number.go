package fn

import (
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/numformat"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineNumberFormats) }

func defineNumberFormats(r *registry) {
	for _, t := range []types.Type{types.Int4, types.Int8, types.Numeric, types.Float4, types.Float8} {
		r.generic("to_char", types.Text, numberFormatter, t, types.Text)
	}
	r.generic("to_number", types.Numeric, numberFormatter, types.Text, types.Text)
}

// numberFormatter makes the kernel of to_char or to_number, as the first argument's type says.
func numberFormatter(params []types.Type, _ types.Type) Kernel {
	var last memo[*numformat.Template]
	from := params[0]
	return perRow(func(env *Env, args []*vec.Vector, i int, out *vec.Vector) error {
		template, err := last.get(args[1].Str(i), numformat.Compile)
		if err != nil {
			return err
		}
		if err := checkGrowth(env, out, template.MaxLength()); err != nil {
			return err
		}
		var heap []byte
		switch {
		case from.IsInteger():
			heap, err = template.AppendNumeric(out.Heap, decimal.AppendInt(nil, args[0].Words[i]))
		case from.IsFloat():
			heap = template.AppendFloat(out.Heap, args[0].Floats()[i], 8*int(from.Length()))
		case from == types.Numeric:
			heap, err = template.AppendNumeric(out.Heap, args[0].Bytes(i))
		case args[1].Str(i) == "":
			out.AppendNull()
			return nil
		default:
			heap, err = template.Read(out.Heap, args[0].Str(i))
		}
		if err != nil {
			return err
		}
		return endValue(env, out, heap)
	})
}
