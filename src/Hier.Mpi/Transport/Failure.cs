using System.Diagnostics.CodeAnalysis;
using Han.Compression;
using Hier.Solvers;
using Hier.Tree;

namespace Hier.Mpi;

/// <summary>An exception as it travels to the other ranks.</summary>
/// <param name="TypeName">The name of its type.</param>
/// <param name="Kind">The first of the known types that it belongs to, or -1.</param>
/// <param name="Message">Its message.</param>
/// <param name="First">One of the figures that the library's own exceptions carry, or NaN.</param>
/// <param name="Second">Another.</param>
internal sealed record Failure(string TypeName, int Kind, string Message, double First, double Second)
{
    /// <summary>The types that can be made again, each before its base. A native program could not find one by name.</summary>
    private static readonly (Type Type, Func<Failure, int, string, Exception> Make)[] Known =
    [
        (typeof(NonFiniteEntryException),
            (f, rank, _) => new NonFiniteEntryException((int)f.First, (int)f.Second, $"not finite on rank {rank}")),
        (typeof(MemoryLimitException), (f, _, text) => new MemoryLimitException(text, (long)f.First)),
        (typeof(ToleranceNotMetException), (f, _, text) => new ToleranceNotMetException(text, f.First, f.Second)),
        (typeof(SingularMatrixException), (f, _, text) => new SingularMatrixException(text) { Nugget = f.Nugget }),
        (typeof(NotPositiveDefiniteException), (f, _, text) => new NotPositiveDefiniteException(text) { Nugget = f.Nugget }),
        Plain<OperationCanceledException>(), Plain<OutOfMemoryException>(), Plain<NullReferenceException>(),
        Plain<IndexOutOfRangeException>(), Plain<KeyNotFoundException>(), Plain<InvalidCastException>(), Plain<FormatException>(),
        Plain<ArgumentNullException>(), Plain<ArgumentOutOfRangeException>(), Plain<ArgumentException>(),
        Plain<OverflowException>(), Plain<DivideByZeroException>(), Plain<ArithmeticException>(),
        Plain<MathNet.Numerics.NonConvergenceException>(), Plain<NotSupportedException>(), Plain<NotImplementedException>(),
        Plain<FileNotFoundException>(), Plain<IOException>(), Plain<InvalidDataException>(), Plain<UnauthorizedAccessException>(),
        Plain<TimeoutException>(), Plain<ObjectDisposedException>(), Plain<InvalidOperationException>(),
    ];

    private double? Nugget => double.IsNaN(First) ? null : First;

    public static Failure Of(Exception exception)
    {
        (double first, double second) = exception switch
        {
            NonFiniteEntryException e => (e.Row, e.Column),
            MemoryLimitException e => (e.Limit, 0),
            ToleranceNotMetException e => (e.Tolerance, e.Reached),
            SingularMatrixException e => (e.Nugget ?? double.NaN, 0),
            NotPositiveDefiniteException e => (e.Nugget ?? double.NaN, 0),
            _ => (double.NaN, double.NaN),
        };
        int kind = Array.FindIndex(Known, known => known.Type.IsInstanceOfType(exception));
        return new(exception.GetType().Name, kind, exception.Message, first, second);
    }

    public static Failure Read(ReadOnlyMemory<byte> bytes)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes.ToArray()));
        return new(reader.ReadString(), reader.ReadInt32(), reader.ReadString(), reader.ReadDouble(), reader.ReadDouble());
    }

    public byte[] ToBytes()
    {
        // The default encoding would throw on half a surrogate pair in a message.
        using var stream = new MemoryStream();
        using var writer = new BinaryWriter(stream, System.Text.Encoding.UTF8);
        writer.Write(TypeName);
        writer.Write(Kind);
        writer.Write(Message);
        writer.Write(First);
        writer.Write(Second);
        return stream.ToArray();
    }

    /// <summary>The exception again, or one of its nearest known base, with a message that names the rank.</summary>
    public Exception From(int rank)
    {
        (Type type, Func<Failure, int, string, Exception> make) = Kind < 0 ? Known[^1] : Known[Kind];
        return make(this, rank, type.Name == TypeName ? $"Rank {rank}: {Message}" : $"Rank {rank} threw {TypeName}: {Message}");
    }

    private static (Type, Func<Failure, int, string, Exception>) Plain<
        [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicConstructors)] T>()
        where T : Exception =>
        (typeof(T), (_, _, text) => (T)typeof(T).GetConstructor([typeof(string), typeof(Exception)])!.Invoke([text, null]));
}
