// Package workfile reads and writes the Parquet folders through which rows pass between dealdb and Spark.
package workfile

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format"
)

// Folder holds the columns of a relation that anything reads, each as its sparksql.Carrier.
type Folder struct {
	Path   string
	Stored []int // the positions of those columns
}

// MakeDir creates a folder with its parent's permissions, since Spark may run as another user.
func MakeDir(path string) error {
	parent, err := os.Stat(filepath.Dir(path))
	if err == nil {
		err = os.Mkdir(path, 0o700)
	}
	if err == nil {
		err = os.Chmod(path, parent.Mode()&(fs.ModePerm|fs.ModeSetgid)|0o700)
	}
	return Failure(err)
}

// Failure gives an error of the file system, which may be nil, its SQLSTATE.
func Failure(err error) error {
	if err == nil {
		return nil
	}
	return sqlerr.New(sqlerr.IO, "cannot use Spark's work folder: %w", err)
}

// Write evaluates a compiled predicate into one file of the folder. The file appears only when it is whole, in the
// place of any that has its name, so writing it again changes nothing.
func (f Folder) Write(env *fn.Env, p *ir.Pred, options datalog.Options, name string) error {
	atom := &ir.Atom{Pred: p, Args: make([]*ir.Var, len(p.Columns))}
	rule, output := &ir.Rule{Body: []ir.Goal{atom}}, &ir.Pred{Name: p.Name}
	for _, i := range f.Stored {
		atom.Args[i] = ir.NewVar(p.Columns[i].Name, p.Columns[i].Type)
		rule.Head = append(rule.Head, atom.Args[i])
		output.Columns = append(output.Columns, types.Column{Name: sparksql.Column(i), Type: p.Columns[i].Type})
	}
	if output.Rules = []*ir.Rule{rule}; len(f.Stored) == 0 {
		rule.Head, output.Columns = []ir.Expr{ir.Bool(true)}, []types.Column{{Name: sparksql.Unit, Type: types.Bool}}
	}
	carriers := slices.Clone(output.Columns)
	for i := range carriers {
		carriers[i].Type = sparksql.Carrier(carriers[i].Type)
	}
	file, err := format.Create(filepath.Join(f.Path, name), format.Parquet, carriers,
		format.WriteOptions{Threads: env.Task.Threads})
	if err != nil {
		return err
	}
	defer file.Abort()
	var view vec.Batch
	err = datalog.RunCompiled(env, &ir.Program{Output: output}, options, func(b *vec.Batch) error {
		view.View(b, 0, b.N)
		for i, column := range view.Cols {
			column.Type = carriers[i].Type
		}
		return file.Write(&view)
	})
	if err != nil {
		return err
	}
	return file.Close()
}

// Open returns the folder's rows as a table with the relation's columns, of which those not stored are null.
func (f Folder) Open(t *task.Task, columns []types.Column) (table.Table, error) {
	files, err := format.Open(t, f.Path, format.Options{Kind: format.Parquet})
	if err != nil {
		return nil, sqlerr.From(err).WithHint("Spark and dealdb must see the work folder under the same path.")
	}
	return &rows{files, columns, f.Stored}, nil
}

type rows struct {
	files   table.Table
	columns []types.Column
	stored  []int
}

func (r *rows) Columns() []types.Column { return r.columns }

// Info gives no version, so that no index outlives the statement.
func (r *rows) Info() table.Info { return table.Info{Rows: r.files.Info().Rows} }

func (r *rows) Stats(column int) table.Stats {
	if place := slices.Index(r.stored, column); place >= 0 {
		return r.files.Stats(place)
	}
	return table.Stats{}
}

func (r *rows) Scan(t *task.Task, request table.Request) (table.Scan, error) {
	var own table.Request
	for _, column := range request.Columns {
		if place := slices.Index(r.stored, column); place >= 0 {
			own.Columns = append(own.Columns, place)
		}
	}
	scan, err := r.files.Scan(t, own)
	if err != nil {
		return nil, err
	}
	return table.Parts(scan.Parts(), func(part int, emit func(*vec.Batch) error) error {
		out := vec.NewBatch(make([]types.Type, len(request.Columns)))
		return scan.Read(part, func(b *vec.Batch) error {
			unused := b.Cols
			for i, column := range request.Columns {
				if v := out.Cols[i]; slices.Contains(r.stored, column) {
					v.View(unused[0], 0, b.N)
					v.Type, unused = r.columns[column].Type, unused[1:]
				} else {
					v.Type = r.columns[column].Type
					v.Repeat(types.Null, b.N)
				}
			}
			out.N = b.N
			return emit(out)
		})
	}), nil
}
