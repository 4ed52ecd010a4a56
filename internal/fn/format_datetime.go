package fn

import (
	"github.com/dealdb/dealdb/internal/datetime"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

func init() { define(defineDatetimeFormats) }

func defineDatetimeFormats(r *registry) {
	for _, t := range []types.Type{types.Timestamp, types.Timestamptz, types.Interval} {
		zoned(r.generic("to_char", types.Text, withTemplate(printWithTemplate), t, types.Text))
	}
	r.generic("to_date", types.Date, withTemplate(readWithTemplate), types.Text, types.Text)
	r.generic("to_timestamp", types.Timestamptz, withTemplate(readWithTemplate), types.Text, types.Text).stable()
}

type templateRow = func(template *datetime.Template, zone datetime.Zone, in *vec.Vector, i int, out *vec.Vector) error

// withTemplate makes the kernels of a function whose second argument is a template.
func withTemplate(row templateRow) func([]types.Type, types.Type) Kernel {
	compile := func(text string) (*datetime.Template, error) { return datetime.NewTemplate(text), nil }
	return func([]types.Type, types.Type) Kernel {
		var last memo[*datetime.Template]
		return byRuns(1, func(env *Env, n int, args []*vec.Vector, out *vec.Vector) error {
			template, err := last.get(args[1].Str(0), compile)
			zone := env.zone()
			for i := 0; i < n && err == nil; i++ {
				if err = checkGrowth(env, out, template.MaxLength()); err == nil {
					err = row(template, zone, args[0], i, out)
				}
			}
			return err
		})
	}
}

func printWithTemplate(template *datetime.Template, zone datetime.Zone, in *vec.Vector, i int, out *vec.Vector) error {
	switch word := in.Words[i]; {
	case template.IsEmpty() || !datetime.IsFinite(word):
		out.AppendNull()
	case in.Type.Kind == types.KindTimestamp:
		out.EndValue(template.AppendTimestamp(out.Heap, word))
	case in.Type.Kind == types.KindTimestamptz:
		out.EndValue(template.AppendTimestamptz(out.Heap, word, zone))
	default:
		heap, err := template.AppendInterval(out.Heap, spanAt(in, i))
		if err != nil {
			return err
		}
		out.EndValue(heap)
	}
	return nil
}

func readWithTemplate(template *datetime.Template, zone datetime.Zone, in *vec.Vector, i int, out *vec.Vector) error {
	var word int64
	var err error
	if out.Type.Kind == types.KindDate {
		word, err = template.Date(in.Str(i))
	} else {
		word, err = template.Timestamptz(in.Str(i), zone)
	}
	out.AppendWord(word)
	return err
}
