using System.Runtime.CompilerServices;

namespace Testing;

/// <summary>With HIER_TEST_512=1, the tests take the 512-bit paths even on a processor that has to emulate them.</summary>
internal static class VectorWidth
{
    [ModuleInitializer]
    internal static void Choose() => Han.Dense.Wide.IsEmulated = Environment.GetEnvironmentVariable("HIER_TEST_512") == "1";
}
