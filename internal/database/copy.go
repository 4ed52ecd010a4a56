package database

import (
	"io"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/copydata"
	"github.com/dealdb/dealdb/internal/database/dml"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
	"github.com/dealdb/dealdb/storage/format"
)

func (x *execution) copy(stmt *pg.CopyStmt) (string, error) {
	run := x.copyTo
	switch {
	case stmt.IsProgram:
		return "", sqlerr.Unsupported("COPY with PROGRAM")
	case stmt.WhereClause != nil:
		return "", sqlerr.Unsupported("COPY with WHERE")
	case stmt.IsFrom:
		run = x.copyFrom
	}
	count, err := run(stmt)
	return countedTag("COPY", count), err
}

// columnar holds the formats that package format reads and writes.
var columnar = map[copydata.Format]format.Kind{copydata.Parquet: format.Parquet, copydata.Arrow: format.Arrow}

func (x *execution) copyOptions(stmt *pg.CopyStmt, columns []types.Column) (*copydata.Options, error) {
	defaults := copydata.Options{Format: copydata.Text, Encoding: x.conn.settings.Values().Encoding}
	_, kind := format.SplitName(stmt.Filename)
	for name, known := range columnar {
		if kind == known {
			defaults.Format = name
		}
	}
	options, err := copydata.ParseOptions(defaults, stmt.Options, columns, stmt.IsFrom)
	if err == nil && stmt.IsFrom && stmt.Filename == "" && columnar[options.Format] != format.Detect {
		err = sqlerr.Unsupported("COPY FROM STDIN in format %s", options.Format)
	}
	return options, err
}

func (x *execution) copyFrom(stmt *pg.CopyStmt) (count int64, err error) {
	r, err := x.ClaimTable(stmt.Relation, "COPY FROM")
	if err != nil {
		return 0, err
	}
	positions, err := dml.Positions(r, stmt.Attlist)
	if err != nil {
		return 0, err
	}
	columns := dml.Pick(r, positions)
	options, err := x.copyOptions(stmt, columns)
	if err != nil {
		return 0, err
	}
	w, err := dml.NewWriter(x.Scope, r)
	if err != nil {
		return 0, err
	}
	if kind, ok := columnar[options.Format]; ok {
		rows, err := x.Store.OpenFile(x.Env.Task, storage.FileSpec{Path: stmt.Filename, Kind: kind})
		if err != nil {
			return 0, err
		}
		program, err := dml.Convert(x.Env, rows, columns)
		if err != nil {
			return 0, err
		}
		return w.Load(program, positions)
	}
	source, err := x.openCopySource(stmt.Filename, options, len(columns))
	if err != nil {
		return 0, err
	}
	defer source.Close()
	err = copydata.Read(source, options, x.Env.Zone, func(b *vec.Batch) error {
		if err := x.Env.Task.Err(); err != nil {
			return err
		}
		count += int64(b.N)
		return w.Append(b, positions)
	})
	if err != nil {
		return 0, err
	}
	return count, w.Apply()
}

func (x *execution) openCopySource(path string, options *copydata.Options, columns int) (io.ReadCloser, error) {
	if path == "" {
		source, err := x.receiver.CopyIn(CopyFormat{Binary: options.Format == copydata.Binary, Columns: columns})
		return io.NopCloser(source), err
	}
	path, err := x.Store.ReadPath(path)
	if err != nil {
		return nil, err
	}
	return copydata.OpenFile(path, options)
}

// copyQuery plans the rows of COPY TO.
func (x *execution) copyQuery(stmt *pg.CopyStmt) (*scope.Plan, error) {
	if stmt.Query != nil {
		plan, err := x.planSQL(sqlfront.Statement{Node: stmt.Query})
		if err == nil && x.describe(plan) == nil {
			err = sqlerr.New(sqlerr.FeatureNotSupported, "COPY query must be a SELECT, or have a RETURNING clause")
		}
		return plan, err
	}
	list := []*pg.Node{tree.Target(tree.Star(stmt.Relation.Relname))}
	for i, name := range tree.Names(stmt.Attlist) {
		list = append(list[:i], tree.Target(tree.Column(name)))
	}
	return x.planQuery(tree.Select(nil, list, []*pg.Node{{Node: &pg.Node_RangeVar{RangeVar: stmt.Relation}}}, nil))
}

func (x *execution) copyTo(stmt *pg.CopyStmt) (count int64, err error) {
	plan, err := x.copyQuery(stmt)
	if err != nil {
		return 0, err
	}
	columns := scope.Shape(plan.Columns)
	options, err := x.copyOptions(stmt, columns)
	if err != nil {
		return 0, err
	}
	newWriter := func(to io.Writer) (format.Writer, error) {
		if kind, ok := columnar[options.Format]; ok {
			return format.NewWriter(kind, to, columns, format.WriteOptions{
				Zone: x.Env.Zone, Threads: x.Env.Task.Threads, Memory: x.Env.Task.Memory.Available(),
			})
		}
		return copydata.NewWriter(to, options, x.conn.TextEncoder, stmt.Filename != "")
	}
	if stmt.Filename != "" {
		return x.copyToFile(plan, stmt.Filename, columnar[options.Format], newWriter)
	}
	isText := options.Format == copydata.Text || options.Format == copydata.CSV
	to, err := x.receiver.CopyOut(CopyFormat{Binary: !isText, Columns: len(columns)})
	if err != nil {
		return 0, err
	}
	w, err := newWriter(to)
	if err != nil {
		return 0, err
	}
	if count, err = x.writeRows(plan, w); err != nil {
		return 0, err
	}
	return count, to.Close()
}

func (x *execution) copyToFile(plan *scope.Plan, path string, kind format.Kind,
	newWriter func(io.Writer) (format.Writer, error),
) (int64, error) {
	path, err := x.Store.WritePath(path)
	if err != nil {
		return 0, err
	}
	file, err := format.CreateWith(path, newWriter)
	if err != nil {
		return 0, err
	}
	defer file.Abort()
	if kind != format.Parquet || !x.canExport(plan) || !file.CanAdopt() {
		return x.writeRows(plan, file)
	}
	count, err := x.export(plan, func(path string, _ int64) error { return file.Adopt(path) }, file.Write)
	if err != nil {
		return 0, err
	}
	return count, file.Close()
}

func (x *execution) writeRows(plan *scope.Plan, w format.Writer) (count int64, err error) {
	_, err = x.run(plan, func(b *vec.Batch) error {
		count += int64(b.N)
		return w.Write(b)
	})
	if err != nil {
		return 0, err
	}
	return count, w.Close()
}
