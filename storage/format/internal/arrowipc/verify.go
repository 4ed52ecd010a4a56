package arrowipc

import (
	"encoding/binary"
	"errors"
	"io"

	flatbuffers "github.com/google/flatbuffers/go"
)

// Arrow's reader allocates what a file's metadata tells it to, so one damaged count would end the process. A verifier
// checks those counts first, and adds up the rows. It may panic on other damage: see guarded.
type verifier struct {
	data *io.SectionReader
	rows int64
}

// The places of fields in the tables of Arrow's File.fbs, Message.fbs and Schema.fbs.
const (
	footerSchema, footerDictionaries, footerRecords = 1, 2, 3
	messageType, messageHeader, messageBodyLength   = 1, 2, 3
	schemaFields, schemaMetadata                    = 1, 2
	fieldChildren, fieldMetadata                    = 5, 6
	recordLength, recordVariadicCounts              = 0, 4
	dictionaryRecord                                = 1

	schemaMessage, dictionaryMessage, recordMessage = 1, 2, 3
)

const (
	continuation = 0xffffffff
	maxNesting   = 200
)

var errMalformed = errors.New("its metadata is malformed")

type flatTable struct{ flatbuffers.Table }

func slot(field int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*field) }

func (t flatTable) tableAt(at flatbuffers.UOffsetT) flatTable {
	return flatTable{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(at)}}
}

func (t flatTable) child(field int) flatTable {
	return t.tableAt(t.Pos + flatbuffers.UOffsetT(t.Offset(slot(field))))
}

// vector returns the position of each element of a field.
func (t flatTable) vector(field, elementBytes int) (positions []flatbuffers.UOffsetT) {
	at := flatbuffers.UOffsetT(t.Offset(slot(field)))
	if at == 0 {
		return nil
	}
	if t.VectorLen(at) > len(t.Bytes)/elementBytes {
		panic(errMalformed)
	}
	for i := range t.VectorLen(at) {
		positions = append(positions, t.Vector(at)+flatbuffers.UOffsetT(i*elementBytes))
	}
	return positions
}

func (v *verifier) read(offset, length int64) []byte {
	if offset < 0 || length < 0 || length > v.data.Size()-offset {
		panic(io.ErrUnexpectedEOF)
	}
	b := make([]byte, length)
	if n, err := v.data.ReadAt(b, offset); n < len(b) {
		panic(err)
	}
	return b
}

func (v *verifier) uint32At(offset int64) int64 {
	return int64(binary.LittleEndian.Uint32(v.read(offset, 4)))
}

func (v *verifier) root(offset, length int64) flatTable {
	return flatTable{flatbuffers.Table{Bytes: v.read(offset, length)}}.tableAt(0)
}

func (v *verifier) file() {
	end := v.data.Size() - int64(len(fileMagic)) - 4
	if string(v.read(end+4, int64(len(fileMagic)))) != fileMagic {
		panic(errors.New("it does not end in an Arrow footer"))
	}
	length := v.uint32At(end)
	footer := v.root(end-length, length)
	verifySchema(footer.child(footerSchema))
	const blockBytes = 24
	blocks := append(footer.vector(footerDictionaries, blockBytes), footer.vector(footerRecords, blockBytes)...)
	for _, block := range blocks {
		offset, metadata, body := footer.GetInt64(block), int64(footer.GetInt32(block+8)), footer.GetInt64(block+16)
		if next := v.message(offset); metadata < 0 || body < 0 || body > next-offset || metadata > next-offset {
			panic(errMalformed)
		}
	}
}

func (v *verifier) stream() {
	for offset := int64(0); offset < v.data.Size(); {
		offset = v.message(offset)
	}
}

// message returns the offset of the next one.
func (v *verifier) message(offset int64) int64 {
	length := v.uint32At(offset)
	if offset += 4; length == continuation {
		length, offset = v.uint32At(offset), offset+4
	}
	if length == 0 {
		return v.data.Size()
	}
	message := v.root(offset, length)
	switch header := message.child(messageHeader); message.GetByteSlot(slot(messageType), 0) {
	case schemaMessage:
		verifySchema(header)
	case dictionaryMessage:
		verifyRecord(header.child(dictionaryRecord))
	case recordMessage:
		v.rows += verifyRecord(header)
	default:
		panic(errMalformed)
	}
	body := message.GetInt64Slot(slot(messageBodyLength), 0)
	if body < 0 || body > v.data.Size()-offset-length {
		panic(io.ErrUnexpectedEOF)
	}
	return offset + length + body
}

func verifySchema(schema flatTable) {
	schema.vector(schemaMetadata, 4)
	left := len(schema.Bytes) // fields that point at each other could otherwise be countless
	var visit func(fields []flatbuffers.UOffsetT, depth int)
	visit = func(fields []flatbuffers.UOffsetT, depth int) {
		for _, at := range fields {
			field := schema.tableAt(at)
			if left -= 1 + len(field.vector(fieldMetadata, 4)); left < 0 || depth > maxNesting {
				panic(errMalformed)
			}
			visit(field.vector(fieldChildren, 4), depth+1)
		}
	}
	visit(schema.vector(schemaFields, 4), 1)
}

func verifyRecord(record flatTable) (rows int64) {
	for _, at := range record.vector(recordVariadicCounts, 8) {
		if record.GetUint64(at) > uint64(len(record.Bytes)) {
			panic(errMalformed)
		}
	}
	if rows = record.GetInt64Slot(slot(recordLength), 0); rows < 0 {
		panic(errMalformed)
	}
	return rows
}
