using System.Runtime.InteropServices;

namespace Han.Dense;

/// <summary>
/// Arrays that are about to be filled. The first write to each page of fresh memory traps into the system, which can cost as
/// much as computing the entries. Linux maps large pages on request, and so traps 512 times less often.
/// </summary>
internal static unsafe class LargeArray
{
    private const nint LargePage = 2 << 20;

    /// <summary>MADV_HUGEPAGE.</summary>
    private const int UseLargePages = 14;

    private static readonly delegate* unmanaged<nint, nint, int, int> Advise =
        OperatingSystem.IsLinux() && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint address)
            ? (delegate* unmanaged<nint, nint, int, int>)address
            : null;

    /// <summary>An array that is not cleared.</summary>
    public static T[] Allocate<T>(int length)
        where T : unmanaged => OnLargePages(GC.AllocateUninitializedArray<T>(length));

    /// <summary>Asks for large pages under an array, and returns it.</summary>
    public static T[] OnLargePages<T>(T[] array)
        where T : unmanaged
    {
        fixed (T* first = array)
        {
            nint start = ((nint)first + LargePage - 1) & -LargePage, end = (nint)(first + array.Length) & -LargePage;
            if (end > start && Advise is not null)
            {
                // It is only advice, so a refusal does not matter.
                _ = Advise(start, end - start, UseLargePages);
            }
        }

        return array;
    }
}
