using Hier.Tree;

namespace Hier.IO;

/// <summary>The files that a run writes. None takes its place until all are complete.</summary>
internal sealed class OutputFiles : IDisposable
{
    private readonly List<AtomicFile> written = [];

    /// <summary>
    /// Checks, before any long work, that each output can be written and would replace no other file of the run.
    /// </summary>
    /// <param name="inputs">The paths that are read; nulls are ignored.</param>
    /// <param name="outputs">The paths that will be written; nulls are ignored.</param>
    public OutputFiles(string?[] inputs, string?[] outputs)
    {
        if (inputs.Concat(outputs).Any(path => path is ""))
        {
            throw new InputException("A file name is empty. Give a name, or leave out the option.");
        }

        if (inputs.Count(path => path is "-") > 1 || outputs.Contains("-"))
        {
            throw new InputException(
                "Only one table can come from standard input, and only the result can go to standard output. Name a file.");
        }

        var used = new HashSet<string>(
            inputs.OfType<string>().Select(AtomicFile.Resolve),
            OperatingSystem.IsLinux() ? StringComparer.Ordinal : StringComparer.OrdinalIgnoreCase);
        foreach (string path in outputs.OfType<string>().Where(path => !AtomicFile.IsDevice(path)))
        {
            if (!used.Add(AtomicFile.Resolve(path)))
            {
                throw new InputException(
                    $"Writing {path} would overwrite another file of this command. Choose a different name.");
            }

            AtomicFile.RequireWritable(path);
        }
    }

    /// <summary>Writes a file aside, unless its path is null.</summary>
    public void Write(string? path, Action<Stream> write)
    {
        if (path is not null)
        {
            written.Add(new AtomicFile(path));
            write(written[^1].Stream);
            written[^1].Complete();
        }
    }

    /// <inheritdoc cref="Write"/>
    public void WriteText(string? path, Action<TextWriter> write) => Write(path, stream =>
    {
        using var writer = new StreamWriter(stream, leaveOpen: true);
        write(writer);
    });

    public void Commit() => written.ForEach(file => file.Commit());

    public void Dispose() => written.ForEach(file => file.Dispose());
}
