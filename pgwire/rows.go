package pgwire

import (
	"encoding/binary"
	"math"

	"github.com/jackc/pgproto3/v2"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// receiver turns the results of one Query or Execute into messages.
type receiver struct {
	conn    *conn
	portal  *database.Portal // nil for a simple query
	columns []columnEncoder
}

type columnEncoder struct {
	encode func(dst []byte, v *vec.Vector, row int) []byte
	// recode, if not nil, converts what encode gives to the client's character set.
	recode func([]byte) ([]byte, error)
}

// portalFormats returns the formats that Bind chose. A portal that DECLARE made has none, and sends text.
func portalFormats(p *database.Portal) []int16 {
	if p.Formats == nil {
		return make([]int16, len(p.Columns))
	}
	return p.Formats
}

// queryFormats returns the formats of a simple query's result, which is text unless a cursor was declared BINARY.
func queryFormats(columns []database.Column) []int16 {
	formats := make([]int16, len(columns))
	for i, column := range columns {
		if column.Binary {
			formats[i] = binaryFormat
		}
	}
	return formats
}

func (c *conn) sendRowDescription(columns []database.Column, formats []int16) {
	fields, charset := make([]pgproto3.FieldDescription, len(columns)), c.charset()
	for i, column := range columns {
		fields[i] = pgproto3.FieldDescription{
			Name:     []byte(charset.encodeLabel(column.Name)),
			TableOID: column.Table, TableAttributeNumber: uint16(column.Number),
			DataTypeOID: column.Type.OID(), DataTypeSize: column.Type.Length(), TypeModifier: column.Type.Typmod(),
			Format: formats[i],
		}
	}
	c.out.send(&pgproto3.RowDescription{Fields: fields})
}

// Columns implements database.Receiver.
func (r *receiver) Columns(columns []database.Column) error {
	if len(columns) > math.MaxInt16 {
		return sqlerr.New(sqlerr.LimitExceeded, "a result can have at most %d columns", math.MaxInt16)
	}
	var formats []int16
	if r.portal == nil {
		formats = queryFormats(columns)
		r.conn.sendRowDescription(columns, formats)
	} else if formats = portalFormats(r.portal); len(formats) != len(columns) {
		return sqlerr.New(sqlerr.FeatureNotSupported, "cached plan must not change result type")
	}
	r.columns = make([]columnEncoder, len(columns))
	for i, column := range columns {
		r.columns[i] = r.conn.encoderFor(column.Type, formats[i])
	}
	return nil
}

func (c *conn) encoderFor(t types.Type, format int16) (e columnEncoder) {
	charset := c.charset()
	if format == textFormat {
		if e.encode = c.session.TextEncoder(t); charset.converts() {
			e.recode = charset.encode
		}
		return e
	}
	e.encode = func(dst []byte, v *vec.Vector, row int) []byte { return codec.AppendBinary(dst, t, v.Value(row)) }
	if charset.converts() {
		e.recode = func(b []byte) ([]byte, error) { return recodeBinary(t, b, charset.encode) }
	}
	return e
}

// Rows implements database.Receiver.
func (r *receiver) Rows(b *vec.Batch) error {
	out := r.conn.out
	for row := range b.N {
		// Only a whole row joins the output, so an error can always follow it.
		message, err := r.appendRow(out.pending, b.Cols, row)
		if err != nil {
			return err
		}
		if out.pending = message; out.full() {
			if err := out.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *receiver) appendRow(dst []byte, vectors []*vec.Vector, row int) ([]byte, error) {
	dst, start := beginMessage(dst, 'D')
	dst = binary.BigEndian.AppendUint16(dst, uint16(len(r.columns)))
	for i, column := range r.columns {
		dst = append(dst, 0xff, 0xff, 0xff, 0xff) // the length of a null
		if vectors[i].IsNull(row) {
			continue
		}
		from := len(dst)
		if dst = column.encode(dst, vectors[i], row); column.recode != nil {
			recoded, err := column.recode(dst[from:])
			if err != nil {
				return nil, err
			}
			dst = append(dst[:from], recoded...)
		}
		if len(dst)-start > maxRow {
			return nil, errRowTooLarge()
		}
		binary.BigEndian.PutUint32(dst[from-4:], uint32(len(dst)-from))
	}
	return endMessage(dst, start), nil
}

// maxRow is the size of the largest message that clients expect.
const maxRow = 1<<30 - 1

func errRowTooLarge() error {
	return sqlerr.New(sqlerr.LimitExceeded, "a row of the result exceeds the limit of 1 GB")
}

// Complete implements database.Receiver.
func (r *receiver) Complete(tag string) error {
	out := r.conn.out
	if tag == "" {
		out.send(&pgproto3.EmptyQueryResponse{})
	} else {
		out.send(&pgproto3.CommandComplete{CommandTag: []byte(tag)})
	}
	if out.full() {
		return out.flush()
	}
	return nil
}
