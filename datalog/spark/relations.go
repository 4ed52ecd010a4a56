package spark

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/connect"
	"github.com/dealdb/dealdb/datalog/spark/internal/slice"
	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/datalog/spark/internal/workfile"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/storage/format"
)

// relation is a predicate whose rows Spark can reach.
type relation struct {
	rows      int64
	estimated bool // rows is only that of its inputs
	defined   bool // its view exists, and reads the folder if there is one
	// These are set if its rows are in the work folder.
	folder workfile.Folder
	table  table.Table
}

// supply sees to it that a predicate has its view.
func (s *statement) supply(p *ir.Pred) error {
	if s.relations[p] == nil {
		if err := s.readInPlace(p); err != nil {
			return err
		}
	}
	if s.relations[p] == nil {
		if err := s.upload(p); err != nil {
			return err
		}
	}
	rel := s.relations[p]
	if rel.defined {
		return nil
	}
	rel.defined = true
	schema := sparksql.Schema(p.Columns, rel.folder.Stored)
	return s.session.Define(s.ctx, s.view(p), connect.Parquet(schema, glob(rel.folder.Path)))
}

var globSyntax = regexp.MustCompile(`[\\*?\[\]{}]`)

// glob returns the Hadoop pattern that matches just one local path.
func glob(path string) string { return "file:" + globSyntax.ReplaceAllString(path, `\$0`) }

// inPlace returns a table's Parquet files and the query that reads them from the view named rawView, if Spark reads
// the columns in use as dealdb does.
func (pl *plan) inPlace(p *ir.Pred) (files []string, query string) {
	stored, ok := p.Source.(table.Parquet)
	if !ok {
		return nil, ""
	}
	var list []string
	for _, i := range pl.uses[p].columns {
		sql, ok := sparksql.FromParquet(sparksql.Column(i), p.Columns[i].Type)
		if !ok {
			return nil, ""
		}
		list = append(list, sql+" AS "+sparksql.Column(i))
	}
	if len(list) == 0 {
		list = []string{sparksql.Columns(nil)}
	}
	return stored.ParquetFiles(), fmt.Sprintf("SELECT %s FROM %s t(%s)",
		strings.Join(list, ", "), rawView, sparksql.Columns(sparksql.UpTo(len(p.Columns))))
}

const rawView = "files"

// readInPlace gives Spark a table's own files, if it can read them. Counting the rows finds out whether the executors
// see the files, and whether Spark passes over one for its name.
func (s *statement) readInPlace(p *ir.Pred) error {
	files, query := s.inPlace(p)
	if len(files) == 0 {
		return nil
	}
	globs := make([]string, len(files))
	for i, file := range files {
		globs[i] = glob(file)
	}
	err := s.session.Define(s.ctx, rawView, connect.Parquet("", globs...))
	if err == nil {
		err = s.session.Define(s.ctx, s.view(p), connect.SQL(query))
	}
	var count []int64
	if err == nil {
		count, err = s.session.Row(s.ctx, "SELECT count(*) FROM "+s.view(p), 1)
	}
	switch rows := p.Source.Info().Rows; {
	case isFailure(err):
		s.notice("copying %s to the work folder, since Spark cannot read its files: %s", p.Name, summary(err))
	case err != nil:
		return err
	case count[0] != rows:
		s.notice("copying %s to the work folder, since Spark finds %d of its %d rows", p.Name, count[0], rows)
	default:
		s.relations[p] = &relation{rows: rows, defined: true}
	}
	return nil
}

// link makes a folder of hard links to a table's own files, for tasks to read in place of a copy. It reports false if
// the table has none that Spark has read, or if they are on another file system.
func (s *statement) link(p *ir.Pred) (workfile.Folder, bool) {
	files, _ := s.inPlace(p)
	folder := s.newWholeFolder(p)
	if len(files) == 0 || workfile.MakeDir(folder.Path) != nil {
		return folder, false
	}
	for i, file := range files {
		if os.Link(file, filepath.Join(folder.Path, slice.PartName(i))) != nil {
			return folder, false
		}
	}
	linked, err := format.Open(s.env.Task, folder.Path, format.Options{Kind: format.Parquet})
	sameType := func(a, b types.Column) bool { return a.Type == b.Type }
	return folder, err == nil && linked.Info().Rows == p.Source.Info().Rows && slices.EqualFunc(linked.Columns(), p.Columns, sameType)
}

func (s *statement) newWholeFolder(p *ir.Pred) workfile.Folder {
	return workfile.Folder{Path: s.newPath(s.view(p)), Stored: sparksql.UpTo(len(p.Columns))}
}

func (s *statement) newFolder(p *ir.Pred) workfile.Folder {
	return workfile.Folder{Path: s.newPath(s.view(p)), Stored: s.uses[p].columns}
}

// upload evaluates a predicate here, into the work folder.
func (s *statement) upload(p *ir.Pred) error {
	folder := s.newFolder(p)
	if err := s.evaluateInto(folder, p); err != nil {
		return err
	}
	return s.adopt(p, folder)
}

func (s *statement) evaluateInto(folder workfile.Folder, p *ir.Pred) error {
	if err := workfile.MakeDir(folder.Path); err != nil {
		return err
	}
	return folder.Write(s.env, p, s.options, "rows.parquet")
}

// store has Spark write a predicate's rows, from a view or a query in parentheses, into the work folder.
func (s *statement) store(p *ir.Pred, from string) error {
	folder := s.newFolder(p)
	if err := s.write(folder.Path, "SELECT "+sparksql.Columns(folder.Stored)+" FROM "+from); err != nil {
		return err
	}
	return s.adopt(p, folder)
}

func (s *statement) write(path, query string) error {
	return s.session.Exec(s.ctx, "INSERT OVERWRITE DIRECTORY "+sparksql.Quote("file:"+path)+" USING parquet\n"+query)
}

// adopt makes a finished folder the predicate's rows.
func (s *statement) adopt(p *ir.Pred, folder workfile.Folder) error {
	rows, err := folder.Open(s.env.Task, p.Columns)
	if err == nil {
		s.relations[p] = &relation{rows: rows.Info().Rows, folder: folder, table: rows}
	}
	return err
}
